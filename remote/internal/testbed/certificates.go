package testbed

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"
)

// Certificates makes an authority and a certificate for loopback that it has
// signed, and returns their files in dir.
func Certificates(dir string) (ca, cert, key string, err error) {
	ca, cert, key = filepath.Join(dir, "ca.pem"), filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	caKey, err1 := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	ownKey, err2 := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := errors.Join(err1, err2); err != nil {
		return "", "", "", err
	}
	from, until := time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority"}, NotBefore: from, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	own := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test"}, NotBefore: from, NotAfter: until, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	write := func(name, kind string) func([]byte, error) error {
		return func(der []byte, err error) error {
			return errors.Join(err, os.WriteFile(name, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		}
	}
	return ca, cert, key, errors.Join(
		write(ca, "CERTIFICATE")(x509.CreateCertificate(rand.Reader, authority, authority, caKey.Public(), caKey)),
		write(cert, "CERTIFICATE")(x509.CreateCertificate(rand.Reader, own, authority, ownKey.Public(), caKey)),
		write(key, "PRIVATE KEY")(x509.MarshalPKCS8PrivateKey(ownKey)),
	)
}
