package folder

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

const (
	checkpointMagic = "\x89CVRDIR\n"
	// A version is that of the whole folder. Its place and checksum are the same in every version.
	// A Hamming index has the first, so that older releases open it.
	hammingVersion = 1
	kindsVersion   = 2
	latestVersion  = kindsVersion
	preambleSize   = 16
)

// Contents are the codes of an index at one moment.
type Contents struct {
	Segments []Entry // oldest first
	// Rows yields the ids and codes that are in none of them. The code's slice may be reused.
	Rows iter.Seq2[uint64, []uint64]
}

// An Entry is a segment with its dead rows, which ascend.
type Entry struct {
	*Segment
	Dead []uint32
}

// A checkpoint is the preamble, a header, the metadata, an entryHeader and the
// gaps between dead rows for each segment, the rows, and a checksum.
type entryHeader struct {
	Number            uint64
	Fingerprint, Dead uint32
}

func preamble(version uint32) []byte {
	b := order.AppendUint32([]byte(checkpointMagic), version)
	return order.AppendUint32(b, crc32.ChecksumIEEE(b))
}

func appendRow(b []byte, id uint64, code []uint64) []byte {
	b = order.AppendUint64(b, id)
	for _, word := range code {
		b = order.AppendUint64(b, word)
	}
	return b
}

func decodeRow(b []byte, code []uint64) (id uint64) {
	for i := range code {
		code[i] = order.Uint64(b[8+8*i:])
	}
	return order.Uint64(b)
}

func (f *Folder) writeDraft(firstLog uint64, c *Contents) error {
	return writeFile(f.disk, draftName, func(file io.Writer) error {
		sum := crc32.NewIEEE()
		w := bufio.NewWriterSize(io.MultiWriter(file, sum), 256<<10) // keeps its first error for Flush
		h := header{identity: f.identity, firstLog: firstLog, segments: uint32(len(c.Segments)), settings: f.settings}
		_, _ = w.Write(h.encode())
		_, _ = w.Write(f.settings.Metadata)
		for _, e := range c.Segments {
			_ = binary.Write(w, order, entryHeader{e.number, e.fingerprint, uint32(len(e.Dead))})
			next := uint32(0)
			for _, row := range e.Dead {
				_, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(row-next)))
				next = row + 1
			}
		}
		for id, code := range c.Rows {
			_, _ = w.Write(appendRow(w.AvailableBuffer(), id, code))
		}
		if err := w.Flush(); err != nil {
			return err
		}
		return binary.Write(file, order, sum.Sum32())
	})
}

// checkpointBody returns the version, and what lies between the preamble and the checksum, if both are right.
func checkpointBody(data []byte) (version uint32, body []byte, err error) {
	if len(data) >= preambleSize {
		version = order.Uint32(data[len(checkpointMagic):])
	}
	marked := version > 0 && bytes.HasPrefix(data, preamble(version))
	if marked && version > latestVersion {
		return 0, nil, fmt.Errorf("folder of a %w: it has version %d, and this release reads up to %d; upgrade coverlsh", rules.ErrVersion, version, latestVersion)
	}
	end := len(data) - checksumSize
	if !marked || end < preambleSize || order.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return 0, nil, fmt.Errorf("%w: %s fails its checksum", errDamaged, checkpointName)
	}
	return version, data[preambleSize:end], nil
}

var errContradiction = fmt.Errorf("%w: %s contradicts itself", errDamaged, checkpointName)

// decodeCheckpoint sets the folder's identity and settings. The segments that it returns are not loaded.
func (f *Folder) decodeCheckpoint(data []byte) (firstLog uint64, c *Contents, err error) {
	version, body, err := checkpointBody(data)
	if err != nil {
		return 0, nil, err
	}
	b := bytes.NewBuffer(body)
	h, err := decodeHeader(version, b)
	if err != nil {
		return 0, nil, err
	}
	f.identity = h.identity
	f.settings = h.settings
	c = &Contents{}
	for range h.segments {
		e, ok := decodeEntry(b)
		if !ok {
			return 0, nil, errContradiction
		}
		c.Segments = append(c.Segments, e)
	}
	code := make([]uint64, f.settings.Words)
	if b.Len()%(8+8*len(code)) != 0 {
		return 0, nil, errContradiction
	}
	c.Rows = func(yield func(uint64, []uint64) bool) {
		for row := range slices.Chunk(b.Bytes(), 8+8*len(code)) {
			if !yield(decodeRow(row, code), code) {
				return
			}
		}
	}
	return h.firstLog, c, nil
}

func decodeEntry(b *bytes.Buffer) (e Entry, ok bool) {
	var h entryHeader
	if binary.Read(b, order, &h) != nil || int64(h.Dead) > int64(b.Len()) {
		return e, false
	}
	e = Entry{&Segment{number: h.Number, fingerprint: h.Fingerprint}, make([]uint32, h.Dead)}
	gaps, next := b.Bytes(), uint64(0)
	for i := range e.Dead {
		gap, size := binary.Uvarint(gaps)
		if size <= 0 || gap >= rules.MaxRows-next {
			return e, false
		}
		e.Dead[i], next, gaps = uint32(next+gap), next+gap+1, gaps[size:]
	}
	b.Next(b.Len() - len(gaps))
	return e, true
}
