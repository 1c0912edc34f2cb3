package format

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/segment"
	"github.com/coverlsh/coverlsh/index/internal/setup"
	"github.com/coverlsh/coverlsh/index/internal/table"
	"github.com/coverlsh/coverlsh/index/internal/twins"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// ReadHeader reads the start of a file, and returns it with the size it declares.
func ReadHeader(r io.Reader) (start []byte, size int64, err error) {
	start = make([]byte, HeaderSize)
	n, err := fill(r, start)
	if err != nil {
		return nil, 0, err
	}
	size, err = Size(start[:n])
	return start, size, err
}

// ReadRest returns the whole file whose start ReadHeader has read, aligned for
// Decode. Unless the size is known to be true, it allocates only a small multiple
// of what has arrived.
func ReadRest(r io.Reader, start []byte, size int64, known bool) ([]byte, error) {
	const firstStep, growth = 64 << 10, 4
	for data := start; ; {
		// The steps are the size over powers of growth, so the last is a full one.
		next := size
		for !known && next > firstStep && next/growth > int64(len(data)) {
			next /= growth
		}
		if next > memory.Limit() {
			return nil, fmt.Errorf("%w: the file has %s, and this process may use %s; open it from a path, which maps it",
				setup.ErrTooLarge, setup.Size(size), setup.Size(memory.Limit()))
		}
		grown := memory.Make[byte](int(next))
		n, err := fill(r, grown[copy(grown, data):])
		if err != nil {
			return nil, err
		}
		if have := len(data) + n; have < len(grown) || next == size {
			return grown, CheckSize(int64(have), size)
		}
		data = grown
	}
}

// fill reads until b is full or r ends.
func fill(r io.Reader, b []byte) (int, error) {
	n, err := io.ReadFull(r, b)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return n, err
}

// Verify checks the checksums of a whole file.
func Verify(data []byte, workers int) error {
	h, err := parseWhole(data)
	if err != nil {
		return err
	}
	body, checksums := data[HeaderSize:h.offset(sectionCount)], data[h.offset(sectionCount):]
	failed := make([]bool, h.blocks())
	_ = parallel.Blocks(context.Background(), workers, len(body), blockSize, func(_, lo, hi int) { // cannot be cancelled
		failed[lo/blockSize] = crc32.ChecksumIEEE(body[lo:hi]) != order.Uint32(checksums[lo/blockSize*4:])
	})
	if block := slices.Index(failed, true); block >= 0 {
		return fmt.Errorf("%w: the block at byte %d fails its checksum", ErrDamaged, HeaderSize+block*blockSize)
	}
	return nil
}

func parseWhole(data []byte) (header, error) {
	h, err := parseHeader(data)
	if err == nil {
		err = CheckSize(int64(len(data)), h.fileSize())
	}
	return h, err
}

// Decode returns the contents of a whole file, which must start on a cache line.
// The segment's large arrays are views of data, and Decode does not read them. It
// checks all that keeps queries in bounds whatever they hold.
func Decode(data []byte) (*Contents, error) {
	h, err := parseWhole(data)
	if err != nil {
		return nil, err
	}
	var sections [sectionCount][]byte
	for i := range sections {
		if sections[i] = data[h.offset(i):][:h.Sizes[i]]; !Native {
			swap(i, sections[i])
		}
	}
	radius := int(min(h.Radius, math.MaxInt))
	s := &segment.Segment{Bits: int(h.Bits), Radius: min(radius, int(h.Bits)), Codes: memory.View[uint64](sections[codesSection]),
		IDs: setup.IDs{Rows: int(h.Rows), First: h.FirstID, List: memory.View[uint64](sections[idsSection])}}
	c := &Contents{Segment: s, Radius: radius, Seed: h.Seed, MaxMemory: int64(h.MaxMemory),
		Metadata: slices.Clone(sections[metadataSection]), Stale: indexfile.Stale(data)}
	if !c.Stale && len(sections[layoutSection]) > 0 {
		s.Twins = twins.Set{Marks: memory.View[uint64](sections[marksSection]),
			Starts: memory.View[uint32](sections[startsSection]), Rows: memory.View[uint32](sections[twinsSection])}
		s.Tables = &table.Set{Format: table.Format{Rows: s.IDs.Rows}, Postings: s.IDs.Rows - len(s.Twins.Rows),
			Directory: memory.View[uint32](sections[directorySection]), Arena: memory.View[uint32](sections[arenaSection])}
		if !decodeLayout(s, sections[layoutSection]) || !s.Layout.Attach(s.Bits) || !s.Tables.Attach() {
			return nil, fmt.Errorf("%w: the description of its tables contradicts itself", ErrDamaged)
		}
	}
	if err := s.Attach(); err != nil {
		return nil, fmt.Errorf("%w: it has %w", ErrDamaged, err)
	}
	return c, nil
}
