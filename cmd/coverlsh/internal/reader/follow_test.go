package reader

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A haltingPipe pauses after each of its parts, and then ends with err or io.EOF.
type haltingPipe struct {
	parts []string
	err   error
}

func (p *haltingPipe) Pauses(time.Duration) bool { return true }

func (p *haltingPipe) Read(b []byte) (int, error) {
	if len(p.parts) == 0 {
		return 0, cmp.Or(p.err, io.EOF)
	}
	n := copy(b, p.parts[0])
	if p.parts[0] = p.parts[0][n:]; p.parts[0] == "" {
		p.parts = p.parts[1:]
	}
	return n, nil
}

// followed returns the rows that Follow passes on as id=code, and whether it left the input to Read.
func followed(p *haltingPipe) (rows string, whole bool, err error) {
	var all []string
	rest, err := Follow("pipe", p, Options{Notation: value.Hex, SkipBad: true}, &File{Width: Width{Bits: 64}}, func(f *File) error {
		for i, code := range f.Codes {
			all = append(all, fmt.Sprintf("%s=%x", f.IDs.Append(nil, i), code))
		}
		return nil
	})
	return strings.Join(all, " "), rest != nil, err
}

func TestFollowDoesNotDependOnWhereThePausesFall(t *testing.T) {
	const a, b = "ff00ff00ff00ff00", "123456789abcdef0"
	for text, want := range map[string]string{
		"\ufeff" + `{"id":"x","hash":"` + a + "\"}\n":       "x=" + a,
		a + "\n" + b + "\n":                                 "0=" + a + " 1=" + b,
		"\ufeff" + a + "\n" + b + "\n":                      "0=" + a + " 1=" + b,
		a + "\n" + b + "\noops\n" + a + "\n":                "0=" + a + " 1=" + b + " 3=" + a,
		"\ufeffname,hash\nx," + a + "\n\"y,z\"," + b + "\n": "x=" + a + " y,z=" + b,
	} {
		for cut := 1; cut < len(text); cut++ {
			if got, whole, err := followed(&haltingPipe{parts: []string{text[:cut], text[cut:]}}); got != want || whole || err != nil {
				t.Fatalf("%q, then %q: got %q, %v, %v; want %q", text[:cut], text[cut:], got, whole, err, want)
			}
		}
	}
}

func TestFollowReportsABrokenPipe(t *testing.T) {
	broken := errors.New("broken")
	if got, _, err := followed(&haltingPipe{[]string{"ff00ff00ff00ff00\n"}, broken}); got != "0=ff00ff00ff00ff00" || !errors.Is(err, broken) {
		t.Errorf("got %q, %v", got, err)
	}
}

// UTF-16 without a byte order mark shows only by its NULs.
func TestFollowLeavesWideTextToRead(t *testing.T) {
	line := strings.Join(strings.Split("ff00ff00ff00ff00\n", ""), "\x00") + "\x00"
	if got, whole, err := followed(&haltingPipe{parts: []string{line, line}}); got != "" || !whole || err != nil {
		t.Errorf("got %q, %v, %v", got, whole, err)
	}
}

func TestFollowSaysThatItWaitsAfterABadFirstLine(t *testing.T) {
	for line, column := range map[string]string{"ff00ff00ff00ff0z\n": "", "name,hash\nx,oops\n": "hash"} {
		var warnings []string
		_, _ = Follow("pipe", &haltingPipe{parts: []string{line}}, Options{Notation: value.Hex, Column: column}, &File{}, func(f *File) error {
			warnings = append(warnings, f.Warnings...)
			return nil
		})
		if len(warnings) != 1 || !strings.Contains(warnings[0], "until more have come") {
			t.Errorf("%q: got %q", line, warnings)
		}
	}
}

// A tricklingPipe sends a line every few milliseconds, and never pauses.
type tricklingPipe struct{ lines int }

func (*tricklingPipe) Pauses(time.Duration) bool { return false }

func (p *tricklingPipe) Read(b []byte) (int, error) {
	if p.lines++; p.lines > 1000 {
		return 0, io.EOF
	}
	time.Sleep(5 * time.Millisecond)
	return copy(b, "ff00ff00ff00ff00\n"), nil
}

func TestFollowAnswersAWriterThatNeverPauses(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for a second")
	}
	answered := errors.New("answered")
	if _, err := Follow("pipe", &tricklingPipe{}, Options{Notation: value.Hex}, &File{}, func(*File) error { return answered }); !errors.Is(err, answered) {
		t.Errorf("got %v", err)
	}
}
