package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
)

// MutualTLS reads PEM files into a configuration for either end of a connection.
// It accepts only a peer whose certificate the authority has signed.
func MutualTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	if caFile == "" || certFile == "" || keyFile == "" {
		return nil, errors.New("mutual TLS needs all of ca, cert and key")
	}
	config, err := clientTLS(caFile, certFile, keyFile)
	if err != nil {
		return nil, err
	}
	config.ClientCAs, config.ClientAuth, config.MinVersion = config.RootCAs, tls.RequireAndVerifyClientCert, tls.VersionTLS13
	return config, nil
}

// clientTLS trusts the system's authorities if it is given none, and may have no
// certificate. It allows TLS 1.2, which is the most that some releases of etcd have.
func clientTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		authority, err := readPEM(caFile)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authority) {
			return nil, fmt.Errorf("%s has no certificate in PEM form", caFile)
		}
	}
	if certFile == "" && keyFile == "" {
		return config, nil
	} else if certFile == "" || keyFile == "" {
		return nil, errors.New("give both cert and key, or neither")
	}
	cert, certErr := readPEM(certFile)
	key, keyErr := readPEM(keyFile)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, err
	}
	own, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
	}
	config.Certificates = []tls.Certificate{own}
	return config, nil
}

var indent = regexp.MustCompile(`(?m)^[ \t\x{feff}]+`)

// readPEM drops what would have a block passed over without a word: blanks before
// it, or the BOM of a file that was joined to another.
func readPEM(name string) ([]byte, error) {
	text, err := readText(name)
	return indent.ReplaceAll(text, nil), err
}
