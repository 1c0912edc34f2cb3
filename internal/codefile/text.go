package codefile

import (
	"errors"
	"io"
	"strconv"
)

// Notation is how codes are spelled in text.
type Notation uint8

const rowNumbers = "0"

func quote(s string) string { return strconv.Quote(s) }

func (f *File) readText(io.Reader, []byte, Options) error {
	return errors.New("not a .npy or FAISS file")
}
