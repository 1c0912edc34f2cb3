package format

import (
	"hash/crc32"
	"io"
	"slices"
)

// Write writes a file, and returns the number of bytes written. It fills in the header's sizes.
func Write(w io.Writer, h Header, sections *Sections) (int64, error) {
	for i, b := range sections {
		h.Sizes[i] = uint64(len(b))
	}

	out := &blockWriter{w: w, buffer: make([]byte, 0, min(writeSize, h.fileSize()))}
	out.raw(h.encode())
	var swapped []byte
	for i, b := range sections {
		for chunk := range slices.Chunk(b, blockSize) {
			if !native {
				swapped = append(swapped[:0], chunk...)
				swap(swapped, h.unit(i))
				chunk = swapped
			}
			if out.body(chunk); out.err != nil {
				return out.written, out.err
			}
		}
		out.body(make([]byte, -len(b)&(alignment-1)))
	}
	out.finish()
	return out.written, out.err
}

// writeSize is that of a huge page. Whole, aligned writes of it let the page cache
// hold the file in huge pages, where the system can.
const writeSize = 2 << 20

// A blockWriter keeps the checksums of the body, and its first error.
type blockWriter struct {
	w       io.Writer
	buffer  []byte
	written int64
	err     error

	checksums []byte
	checksum  uint32
	filled    int // of the current block
}

func (b *blockWriter) raw(data []byte) {
	for len(data) > 0 {
		n := min(len(data), cap(b.buffer)-len(b.buffer))
		if b.buffer, data = append(b.buffer, data[:n]...), data[n:]; len(b.buffer) == cap(b.buffer) {
			b.flush()
		}
	}
}

func (b *blockWriter) flush() {
	if b.err == nil && len(b.buffer) > 0 {
		var n int
		n, b.err = b.w.Write(b.buffer)
		if b.written += int64(n); b.err == nil && n < len(b.buffer) {
			b.err = io.ErrShortWrite
		}
	}
	b.buffer = b.buffer[:0]
}

func (b *blockWriter) body(data []byte) {
	b.raw(data)
	for len(data) > 0 {
		n := min(len(data), blockSize-b.filled)
		b.checksum, b.filled, data = crc32.Update(b.checksum, crc32.IEEETable, data[:n]), b.filled+n, data[n:]
		if b.filled == blockSize {
			b.endBlock()
		}
	}
}

func (b *blockWriter) endBlock() {
	b.checksums, b.checksum, b.filled = order.AppendUint32(b.checksums, b.checksum), 0, 0
}

func (b *blockWriter) finish() {
	if b.filled > 0 {
		b.endBlock()
	}
	b.raw(b.checksums)
	b.flush()
}
