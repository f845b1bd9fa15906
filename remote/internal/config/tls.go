package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
)

// MutualTLS reads PEM files into a configuration for either end of a connection.
// It accepts only a peer whose certificate the authority has signed.
func MutualTLS(caFile, certFile, keyFile string) (*tls.Config, error) {
	if caFile == "" || certFile == "" || keyFile == "" {
		return nil, errors.New("mutual TLS needs all of ca, cert and key")
	}
	var pems [3][]byte
	for i, name := range []string{caFile, certFile, keyFile} {
		var err error
		if pems[i], err = readText(name); err != nil {
			return nil, err
		}
	}
	authority := x509.NewCertPool()
	if !authority.AppendCertsFromPEM(pems[0]) {
		return nil, fmt.Errorf("%s has no certificate in PEM form", caFile)
	}
	own, err := tls.X509KeyPair(pems[1], pems[2])
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{own}, RootCAs: authority,
		ClientCAs: authority, ClientAuth: tls.RequireAndVerifyClientCert, MinVersion: tls.VersionTLS13,
	}, nil
}
