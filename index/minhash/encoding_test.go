package minhash

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

// sealed returns data with its checksum after it.
func sealed(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
}

func encodings() (all [][]byte) {
	for _, method := range methods {
		for _, set := range [][]uint64{nil, span(0, 9)} {
			all = append(all, must(must(NewHasher(Params{5, method, math.MaxUint64})).Hashes(set).MarshalBinary()))
		}
	}
	return all
}

func TestEncodingRoundTrips(t *testing.T) {
	for _, method := range methods {
		for _, set := range [][]uint64{nil, span(0, 9)} {
			want := must(NewHasher(Params{5, method, math.MaxUint64})).Hashes(set)
			data, got := must(want.AppendBinary([]byte("before"))), Signature{}
			err := got.UnmarshalBinary(bytes.TrimPrefix(data, []byte("before")))
			if clear(data); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %v and %v, want %v", got, err, want)
			}
		}
	}
}

func TestUnmarshalNamesTheFault(t *testing.T) {
	before := must(NewHasher(Params{Size: 3})).Hashes(span(0, 2))
	refuses := func(data []byte, wants ...error) {
		t.Helper()
		s := before
		err := s.UnmarshalBinary(data)
		if !slices.ContainsFunc(wants, func(want error) bool { return errors.Is(err, want) }) || !reflect.DeepEqual(s, before) {
			t.Errorf("%x gave %v, want %v", data, err, wants)
		}
	}
	for _, data := range encodings() {
		body := data[:len(data)-checksumBytes]
		with := func(at int, patch ...byte) []byte {
			return sealed(slices.Replace(slices.Clone(body), at, at+len(patch), patch...))
		}
		refuses(with(1, 'X'), index.ErrFormat)
		refuses([]byte("{"), index.ErrFormat)
		refuses(with(2, version+1), index.ErrVersion)
		refuses(with(2, version+1)[:3], index.ErrVersion)
		refuses(with(2, 0), index.ErrDamaged)
		refuses(with(3, 2), index.ErrDamaged)
		refuses(with(7, 0x80), index.ErrDamaged)
		refuses(sealed(with(4, 0)[:headerBytes]), index.ErrDamaged)
		refuses(append(slices.Clone(data), 0), index.ErrDamaged)
		if Method(data[3]) == ProbMinHash {
			refuses(with(len(body)-4, 0, 0, 0xe0, 0xff), index.ErrDamaged)                   // an infinite time
			refuses(with(len(body)-8, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0), index.ErrDamaged) // empty in part
		}
		for bit := range 8 * len(data) {
			refuses(data[:bit/8], index.ErrTruncated)
			flipped := slices.Clone(data)
			if flipped[bit/8] ^= 1 << (bit % 8); bit < 64 {
				refuses(flipped, ErrFormat, ErrVersion, ErrTruncated, ErrDamaged)
			} else {
				refuses(flipped, ErrDamaged)
			}
		}
	}
}

// Each input is tried as it is, and with the length and checksum that its header
// calls for. Whatever is accepted must encode to the same bytes, and be usable.
func FuzzUnmarshalBinary(f *testing.F) {
	for _, data := range encodings() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		inputs := [][]byte{input}
		if p, err := decodeHeader(input); err == nil && p.Size <= 1024 {
			body := make([]byte, encodedBytes(p)-checksumBytes)
			copy(body, input)
			inputs = append(inputs, sealed(body))
		}
		for _, data := range inputs {
			var s Signature
			if err := s.UnmarshalBinary(data); err != nil {
				if !slices.ContainsFunc([]error{ErrFormat, ErrVersion, ErrTruncated, ErrDamaged}, func(e error) bool { return errors.Is(err, e) }) {
					t.Fatalf("an error of no kind: %v", err)
				}
				continue
			}
			union := must(must(NewHasher(s.Params())).Hashes(nil).Merge(s))
			if again := must(union.MarshalBinary()); !bytes.Equal(again, data) || must(s.Similarity(union)) != 1 {
				t.Fatalf("%x comes back as %x", data, again)
			}
		}
	})
}
