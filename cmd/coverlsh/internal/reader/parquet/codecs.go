package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	brrr "github.com/molecule-man/go-brrr"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// A codec compresses pages.
type codec struct {
	// unpack fills dst exactly, and writes nowhere else.
	unpack func(dst, src []byte) error
	// pack may use the space of dst.
	pack func(dst, src []byte) []byte
}

var codecs = map[format.CompressionCodec]codec{
	format.Uncompressed: {unpackStored, func(dst, src []byte) []byte { return append(dst[:0], src...) }},
	format.Snappy:       {unpackSnappy, func(dst, src []byte) []byte { return s2.EncodeSnappy(dst[:cap(dst)], src) }},
	format.Gzip:         {unpackGzip, packGzip},
	format.Brotli:       {unpack: unpackBrotli},
	format.Zstd:         {unpackZstd, func(dst, src []byte) []byte { return zstdEncoder().EncodeAll(src, dst[:0]) }},
	format.Lz4Raw:       {unpackLZ4, packLZ4},
	format.Lz4:          {unpack: unpackOldLZ4},
}

// standIns are written in place of the codecs that are only read. Readers differ on the old LZ4,
// and Brotli is slow to write.
var standIns = map[format.CompressionCodec]format.CompressionCodec{format.Lz4: format.Lz4Raw, format.Brotli: format.Zstd}

var errPageSize = errors.New("it does not have the size that its header gives")

func checkSize(dst []byte, size int, err error) error {
	if err == nil && size != len(dst) {
		return errPageSize
	}
	return err
}

func unpackStored(dst, src []byte) error {
	copy(dst, src)
	return checkSize(dst, len(src), nil)
}

func unpackSnappy(dst, src []byte) error {
	size, err := s2.DecodedLen(src)
	if err := checkSize(dst, size, err); err != nil {
		return err
	}
	_, err = s2.Decode(dst, src)
	return err
}

// The options of these are valid, so they cannot fail.
var (
	zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
		return d
	})
	zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true))
		return e
	})
)

func unpackZstd(dst, src []byte) error {
	unpacked, err := zstdDecoder().DecodeAll(src, dst[:0])
	if len(unpacked) > 0 && len(dst) > 0 && &unpacked[0] != &dst[0] { // it wanted more slack than dst has
		copy(dst, unpacked)
	}
	return checkSize(dst, len(unpacked), err)
}

func unpackGzip(dst, src []byte) error {
	r, err := gzip.NewReader(bytes.NewReader(src))
	if err != nil {
		return err
	}
	return unpackStream(dst, r)
}

// unpackBrotli does not use parquet-go's library for Brotli, which imports net/http.
func unpackBrotli(dst, src []byte) error {
	r := brrr.NewReader(bytes.NewReader(src))
	defer func() { _ = r.Close() }() // it only gives back its buffers
	return unpackStream(dst, r)
}

// unpackStream reads on to the end, where any checksum is.
func unpackStream(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	more, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return checkSize(dst, len(dst)+int(more), err)
}

func packGzip(dst, src []byte) []byte {
	packed := bytes.NewBuffer(dst[:0])
	w := gzip.NewWriter(packed)
	_, _ = w.Write(src) // a buffer takes everything
	_ = w.Close()
	return packed.Bytes()
}

func unpackLZ4(dst, src []byte) error {
	size, err := lz4.UncompressBlock(src, dst)
	return checkSize(dst, size, err)
}

func packLZ4(dst, src []byte) []byte {
	dst = append(dst[:0], make([]byte, lz4.CompressBlockBound(len(src)))...)
	size, _ := lz4.CompressBlock(src, dst, nil) // with that much room it cannot fail
	return dst[:size]
}

// unpackOldLZ4 reads Hadoop's blocks, each led by its two sizes, or else the one bare block of other writers.
func unpackOldLZ4(dst, src []byte) error {
	out, in := dst, src
	for len(in) >= 8 {
		size := uint64(binary.BigEndian.Uint32(in))
		packedSize := uint64(binary.BigEndian.Uint32(in[4:]))
		in = in[8:]
		if size > uint64(len(out)) || packedSize > uint64(len(in)) || unpackLZ4(out[:size], in[:packedSize]) != nil {
			break
		}
		out = out[size:]
		in = in[packedSize:]
		if len(out) == 0 && len(in) == 0 {
			return nil
		}
	}
	return unpackLZ4(dst, src)
}
