package prismtest

import (
	"net"
	"os"
	"testing"
)

// googleAddress is fixed, since a process keeps its one storage client from test to test.
const googleAddress = "127.0.0.1:8074"

// keepGoogleOnLoopback makes Google's clients, in this process and those that it starts, send every
// request to googleAddress.
func keepGoogleOnLoopback() error {
	for name, value := range map[string]string{
		"STORAGE_EMULATOR_HOST": googleAddress,
		// Without a domain, Beam searches for credentials to learn it from, even for an emulator.
		"GOOGLE_CLOUD_UNIVERSE_DOMAIN": "googleapis.com",
		// Should a client still ask for credentials, it asks the tests' own server.
		"GCE_METADATA_HOST": googleAddress,
		"GCE_METADATA_IP":   googleAddress,
	} {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
}

// ListenAsGoogle returns the listener, in the tests' namespace, that Google's clients connect to.
// One test at a time may have it, and must close it.
func ListenAsGoogle(t testing.TB) net.Listener {
	t.Helper()
	require(t)
	listener, err := net.Listen("tcp", googleAddress)
	if err != nil {
		t.Fatal(err)
	}
	return listener
}
