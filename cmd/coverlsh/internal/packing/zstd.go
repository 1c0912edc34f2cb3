package packing

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/memory"
)

const (
	zstdMagic = "\x28\xb5\x2f\xfd"
	// longestWindow is that of zstd --long=31, or less where two would not fit in an int.
	longestWindow = min(1<<31, math.MaxInt/4)
	// usualWindow is the most that zstd takes without --long or --ultra.
	usualWindow = 8 << 20
)

// isZstd is also true of a skippable frame, with which pzstd starts.
func isZstd(magic []byte) bool {
	if len(magic) < len(zstdMagic) {
		return false
	}
	isSkippable := magic[0]&0xf0 == 0x50 && string(magic[1:4]) == "\x2a\x4d\x18"
	return isSkippable || string(magic[:4]) == zstdMagic
}

// A zstdReader keeps the decoder's window within the memory at hand.
//
// The decoder sets aside two windows, however little a frame holds. If there is room for only one, it
// can do with that until the window is full, and would then move all of it for each further megabyte.
type zstdReader struct {
	decoder *zstd.Decoder
	left    int64 // bytes that may yet be read at full speed
}

func newZstdReader(in *bufio.Reader) (io.Reader, error) {
	// The decoder reports a header that cannot be read.
	var header zstd.Header
	start, _ := in.Peek(zstd.HeaderMaxSize)
	_ = header.Decode(start)
	window := header.WindowSize
	if header.SingleSegment {
		window = header.FrameContentSize
	}
	first := int64(min(window, longestWindow))

	r := &zstdReader{left: math.MaxInt64}
	spare := room.Spare(2 * first)
	most := min(max(spare/2, usualWindow), longestWindow)
	isTight := most < first && first+usualWindow < spare
	if isTight {
		most = first
		r.left = first
	}
	var err error
	r.decoder, err = zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(isTight), zstd.WithDecoderMaxWindow(uint64(most)))
	return r, err
}

func (r *zstdReader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	r.left -= int64(n)
	if r.left < 0 || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		err = fmt.Errorf("it is damaged, or its window is too long for the %s of memory at hand; unpack it first with zstd -d --long=31", memory.Size(room.Limit()))
	}
	return n, err
}
