package clean

import "github.com/mvtl/mvtl/stm"

func trace(stm.Tx) { println("only a test file has a mistake") }
