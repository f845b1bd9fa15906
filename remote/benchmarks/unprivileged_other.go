//go:build !linux

package main

import "syscall"

func unprivileged(...string) (*syscall.SysProcAttr, error) { return nil, nil }
