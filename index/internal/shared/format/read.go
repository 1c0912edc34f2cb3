package format

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/mapfile"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// readHeader reads the start of a file, and returns it with the size it declares.
func readHeader(r io.Reader) (start []byte, size int64, err error) {
	start = make([]byte, HeaderSize)
	n, err := fill(r, start)
	if err != nil {
		return nil, 0, err
	}
	size, err = Size(start[:n])
	return start, size, err
}

// readRest returns the whole file whose start readHeader has read, aligned for
// Decode. Unless the size is known to be true, it allocates only a small multiple
// of what has arrived.
func readRest(r io.Reader, start []byte, size int64, known bool) ([]byte, error) {
	const firstStep, growth = 64 << 10, 4
	for data := start; ; {
		// The steps are the size over powers of growth, so the last is a full one.
		next := size
		for !known && next > firstStep && next/growth > int64(len(data)) {
			next /= growth
		}
		if limit := limits.Current().Hard(); next > limit {
			return nil, fmt.Errorf("%w: the file has %s, and this process may use %s; open it from a path, which maps it",
				rules.ErrTooLarge, memory.Size(size), memory.Size(limit))
		}
		grown := memory.Make[byte](int(next))
		n, err := fill(r, grown[copy(grown, data):])
		if err != nil {
			return nil, err
		}
		if have := len(data) + n; have < len(grown) || next == size {
			return grown, checkSize(int64(have), size)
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

// verify checks the checksums of a whole file. If it is mapped, that brings it into memory for
// the queries, but for its metadata.
func verify(data []byte, mapped bool, workers int) error {
	h, err := parseWhole(data)
	if err != nil {
		return err
	}
	body, checksums := data[HeaderSize:h.offset(sectionCount)], data[h.offset(sectionCount):]
	failed := make([]bool, h.blocks())
	_ = parallel.Blocks(context.Background(), workers, len(body), blockSize, func(_, lo, hi int) { // cannot be cancelled
		if mapped {
			mapfile.Load(body[lo:hi])
		}
		failed[lo/blockSize] = crc32.ChecksumIEEE(body[lo:hi]) != order.Uint32(checksums[lo/blockSize*4:])
		if mapped && h.offset(MetadataSection) <= int64(HeaderSize+lo) && int64(HeaderSize+hi) <= h.offset(MetadataSection+1) {
			mapfile.Unload(body[lo:hi])
		}
	})
	if block := slices.Index(failed, true); block >= 0 {
		return fmt.Errorf("%w: the block at byte %d fails its checksum", ErrDamaged, HeaderSize+block*blockSize)
	}
	return nil
}

func parseWhole(data []byte) (Header, error) {
	h, err := parseHeader(data)
	if err == nil {
		err = checkSize(int64(len(data)), h.fileSize())
	}
	return h, err
}
