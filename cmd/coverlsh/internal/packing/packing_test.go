package packing

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
)

func pack(m Method, content string) string {
	var b bytes.Buffer
	w := m.NewWriter(&b)
	_, _ = io.WriteString(w, content) // a buffer takes everything
	_ = w.Close()
	return b.String()
}

func unpack(packed string) (string, Method, error) {
	content, method, err := Unpack(strings.NewReader(packed))
	if err != nil {
		return "", None, err
	}
	all, err := io.ReadAll(content)
	return string(all), method, err
}

func TestUnpack(t *testing.T) {
	var standard bytes.Buffer
	w := gzip.NewWriter(&standard)
	w.Name = "a.txt"
	_, _ = io.WriteString(w, "one\n") // a buffer takes everything
	_ = w.Close()

	const skippable = "\x50\x2a\x4d\x18\x02\x00\x00\x00ab"
	for _, c := range []struct {
		name, packed, want string
		method             Method
	}{
		{"empty", "", "", None},
		{"short", "(", "(", None},
		{"plain", "one\ntwo\n", "one\ntwo\n", None},
		{"gzip", standard.String(), "one\n", Gzip},
		{"empty gzip", pack(Gzip, ""), "", Gzip},
		{"gzip members", pack(Gzip, "one\n") + pack(Gzip, "") + pack(Gzip, "two\n"), "one\ntwo\n", Gzip},
		{"padded gzip", pack(Gzip, "one\n") + strings.Repeat("\x00", 100_000), "one\n", Gzip},
		{"padded members", pack(Gzip, "one\n") + "\x00\x00" + pack(Gzip, "two\n") + "\x00", "one\ntwo\n", Gzip},
		{"empty zstd", pack(Zstd, ""), "", Zstd},
		{"zstd frames", pack(Zstd, "one\n") + pack(Zstd, "two\n"), "one\ntwo\n", Zstd},
		{"skippable frames", skippable + pack(Zstd, "one\n") + skippable, "one\n", Zstd},
		{"a window of 128 MiB", zstdMagic + "\x00\x88\x21\x00\x00one\n", "one\n", Zstd},
	} {
		got, method, err := unpack(c.packed)
		if got != c.want || method != c.method || err != nil {
			t.Errorf("%s: got %q by %q, %v; want %q by %q", c.name, got, method, err, c.want, c.method)
		}
	}
}

func TestLongWindow(t *testing.T) {
	random := make([]byte, 64<<10)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(random) // it never fails
	want := string(random) + strings.Repeat("\n", usualWindow) + string(random)
	var packed bytes.Buffer
	w, err := zstd.NewWriter(&packed, zstd.WithWindowSize(2*usualWindow), zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	_, _ = io.WriteString(w, want) // a buffer takes everything
	_ = w.Close()
	if got, _, err := unpack(packed.String()); got != want || err != nil {
		t.Errorf("got %d bytes, %v; want %d", len(got), err, len(want))
	}
}

func TestDamageIsAnError(t *testing.T) {
	content := strings.Repeat("00ff00ff\n", 100)
	for _, m := range []Method{Gzip, Zstd} {
		packed := pack(m, content)
		for n := len(zstdMagic); n < len(packed); n++ {
			if _, _, err := unpack(packed[:n]); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%v cut to %d of %d bytes: got %v", m, n, len(packed), err)
			}
		}
		last := len(packed) - 1
		for _, damaged := range []string{packed + "and some more text", packed[:last] + string([]byte{^packed[last]})} {
			if _, _, err := unpack(damaged); err == nil {
				t.Errorf("%v: %q is accepted", m, damaged)
			}
		}
	}
	if _, _, err := unpack(zstdMagic + "\x00\xc0\x21\x00\x00one\n"); err == nil || !strings.Contains(err.Error(), "window") {
		t.Errorf("a window of 16 GiB: got %v", err)
	}
}

func TestAFailedReadIsNotCalledDamage(t *testing.T) {
	failure := errors.New("the disk has failed")
	for _, m := range []Method{Gzip, Zstd} {
		content, _, err := Unpack(io.MultiReader(strings.NewReader(pack(m, "one\ntwo\nthree\nfour\n")[:20]), iotest.ErrReader(failure)))
		if err == nil {
			_, err = io.ReadAll(content)
		}
		if err == nil || err.Error() != failure.Error() {
			t.Errorf("%v: got %v", m, err)
		}
	}
}

func TestAbsurdRatioIsRefused(t *testing.T) {
	// Each block of four bytes repeats a line end 128 Ki times, which makes 1 GiB.
	bomb := zstdMagic + "\x00\x50" + strings.Repeat("\x02\x00\x10\n", 8<<10)
	content, _, err := Unpack(strings.NewReader(bomb))
	if err != nil {
		t.Fatal(err)
	}
	n, err := io.Copy(io.Discard, content)
	if err == nil || !strings.Contains(err.Error(), "over the limit") || n > 3*Allowance {
		t.Errorf("got %d bytes and %v", n, err)
	}
}

func TestNames(t *testing.T) {
	for name, want := range map[string]Method{"a.csv.gz": Gzip, "a.csv.ZST": Zstd, "a.csv.zstd": Zstd, "a.csv": None} {
		if ForName(name) != want || TrimSuffix(name) != "a.csv" {
			t.Errorf("%s: got %q and %s", name, ForName(name), TrimSuffix(name))
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add("one\n", uint8(0))
	f.Add("\x1f\x8b\x00", uint8(3))
	f.Fuzz(func(t *testing.T, content string, zeros uint8) {
		packed := pack(Gzip, content) + strings.Repeat("\x00", int(zeros))
		if got, _, err := unpack(packed + packed); got != content+content || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
		_, _, _ = unpack(gzipMagic + content) // it may fail, but not panic
	})
}
