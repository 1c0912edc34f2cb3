//go:build !unix

package backendtest

import "testing"

func guardedPages(_ testing.TB, size int) []byte {
	const page = 4096
	return make([]byte, (size+page-1)/page*page)
}
