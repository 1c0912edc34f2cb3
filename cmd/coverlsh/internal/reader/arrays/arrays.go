// Package arrays reads the binary formats that declare their own shape: NumPy's .npy and .npz,
// .fvecs, and the binary indexes of FAISS. It also copies all but the last without some rows.
package arrays

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
)

// readExactly reads n bytes. Its memory grows with what arrives, beyond the
// known size of the input, so a damaged header cannot exhaust it.
func readExactly(r io.Reader, n, inputSize int64, what string) ([]byte, error) {
	if n < 0 || n > math.MaxInt/2 {
		return nil, fmt.Errorf("the header is damaged or the file too large: %d bytes of %s", uint64(n), what)
	}
	var data []byte
	for len(data) < int(n) {
		if len(data) == cap(data) {
			size := min(n, max(2*int64(len(data)), inputSize, 64<<10))
			if size > 1<<20 {
				if err := room.Need(n); err != nil {
					return nil, err
				}
			}
			data = append(make([]byte, 0, size), data...)
		}
		got, err := io.ReadFull(r, data[len(data):min(cap(data), int(n))])
		data = data[:len(data)+got]
		if isEnd(err) {
			return nil, errCutShort(int64(len(data)), n, what)
		} else if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// expectEnd checks that nothing follows, which also checks any checksum.
func expectEnd(r io.Reader, what string) error {
	switch _, err := io.ReadFull(r, make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("more data follows %s; were two files joined?", what)
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

func errCutShort(got, want int64, what string) error {
	return fmt.Errorf("the file is cut short: it has %d of the %d bytes of %s", got, want, what)
}
