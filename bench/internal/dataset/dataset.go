// Package dataset reads the files of the benchmarks' data folder. It guesses
// nothing: a file's extension fixes its format.
package dataset

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// A Set is codes of one width, back to back.
type Set struct {
	Bits  int
	Codes []uint64
}

// Read reads packed bytes from a .npy file, fingerprints from an .fps file, and from
// any other file a hex code a line, which is its longest comma-separated field.
func Read(path string) (Set, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return Set{}, err
	}
	var s Set
	switch filepath.Ext(path) {
	case ".npy":
		err = s.readNPY(data)
	case ".fps":
		err = s.readFPS(data)
	default:
		err = s.readHex(data)
	}
	if err != nil {
		return Set{}, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

var npyHeader = regexp.MustCompile(`\{'descr': '\|u1', 'fortran_order': False, 'shape': \((\d+), (\d+)\), \} *\n`)

func (s *Set) readNPY(data []byte) error {
	at := npyHeader.FindSubmatchIndex(data[:min(len(data), 256)])
	if at == nil {
		return errors.New("want a two-dimensional array of uint8")
	}
	rows, _ := strconv.Atoi(string(data[at[2]:at[3]])) // one out of range fails the next check
	size, _ := strconv.Atoi(string(data[at[4]:at[5]]))
	if data = data[at[1]:]; size == 0 || len(data) != rows*size {
		return fmt.Errorf("%d bytes are not %d rows of %d", len(data), rows, size)
	}
	s.Bits = 8 * size
	for code := range slices.Chunk(data, size) {
		s.Codes = codeconv.AppendWords(s.Codes, code)
	}
	return nil
}

func (s *Set) readFPS(data []byte) error {
	for line := range bytes.Lines(data) {
		if line[0] == '#' {
			_, _ = fmt.Sscanf(string(line), "#num_bits=%d", &s.Bits) // the other header lines do not match
			continue
		}
		digits, _, _ := bytes.Cut(line, []byte("\t"))
		if err := s.add(digits, slices.Reverse); err != nil { // FPS has the lowest byte first
			return err
		}
	}
	return nil
}

func (s *Set) readHex(data []byte) error {
	for line := range bytes.Lines(data) {
		digits := slices.MaxFunc(bytes.Split(bytes.TrimSpace(line), []byte(",")), func(a, b []byte) int { return len(a) - len(b) })
		if s.Bits == 0 {
			s.Bits = 4 * len(digits)
		}
		if err := s.add(digits, func([]byte) {}); err != nil {
			return err
		}
	}
	return nil
}

// add adds a code in hex, whose bytes arrange puts with the highest first.
func (s *Set) add(digits []byte, arrange func([]byte)) error {
	code, err := hex.AppendDecode(nil, digits)
	if err != nil || len(code) != codeconv.Bytes(s.Bits) {
		return fmt.Errorf("%q is not a code of %d bits in hex", digits, s.Bits)
	}
	arrange(code)
	s.Codes = codeconv.AppendWords(s.Codes, code)
	return nil
}
