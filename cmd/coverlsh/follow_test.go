package main

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"time"
)

// converse writes each text to a command's input, and waits for its answer before it writes the next.
func converse(t *testing.T, line string, turns ...string) result {
	t.Helper()
	stdin, queries := io.Pipe()
	answers, stdout := io.Pipe()
	var stderr strings.Builder
	a, code := &app{stdin: stdin, stdout: stdout, stderr: newConsole(&stderr, false)}, make(chan int, 1)
	go func() {
		code <- a.run(t.Context(), strings.Fields(line))
		_, _ = stdout.Close(), stdin.Close() // they cannot fail
	}()
	defer time.AfterFunc(time.Minute, func() { _ = answers.Close() }).Stop() // in place of waiting for ever
	rows := bufio.NewReader(answers)
	for i := 0; i < len(turns); i += 2 {
		_, _ = io.WriteString(queries, turns[i]) // the answer tells
		got := make([]byte, len(turns[i+1]))
		if _, err := io.ReadFull(rows, got); err != nil || string(got) != turns[i+1] {
			t.Fatalf("%s: %q was answered by %q, %v; want %q", line, turns[i], got, err, turns[i+1])
		}
		if len(got) == 0 {
			time.Sleep(150 * time.Millisecond) // for the command to see a pause, though nothing may depend on that
		}
	}
	_ = queries.Close() // it cannot fail
	rest, _ := io.ReadAll(rows)
	return result{<-code, string(rest), stderr.String()}
}

func TestQueriesAreAnsweredAsTheyCome(t *testing.T) {
	inFolder(t, map[string]string{"base": "name,hash\na,0123456789abcdef\nb,ff00ff00ff00ff00\n"})
	expect(t, "build -r 1 -o saved base", "")
	for line, turns := range map[string][]string{
		"search -notation hex saved -": {
			"ff00ff00ff00ff00\n", "0\tb\t0\n", "1111111111111111\n\n", "", "0123456789abcdee\r\nff00", "2\ta\t1\n", "ff00ff00ff01\n", "3\tb\t1\n"},
		"search -notation hex -k 1 base -":       {"123456789abcdef\n", "0\ta\t0\n", "ff00ff00ff00ff00\n", "1\tb\t0\n"},
		"search -query-notation decimal saved -": {"81985529216486895\n", "0\ta\t0\n", "-71777214294589696\n", "1\tb\t0\n"},
		"search -notation base64 saved -":        {"ASNFZ4mrze8=\n", "0\ta\t0\n", "/wD/AP8A/wA=\n", "1\tb\t0\n"},
		"search -notation hex -csv saved -": {
			"name,hash\n", "", "x,ff00ff00ff00ff00\n", "query,match,distance\nx,b,0\n", "y,0123456789abcdef\n", "y,a,0\n"},
		"search -notation hex -r 1 saved -": {"path,size,hash\nx,5,ff00ff00ff00ff00\n", "x\tb\t0\n"},
		"search -notation hex -r 0 saved -": {
			`{"id":"x","hash":"ff00ff00ff00ff00"}` + "\n", "x\tb\t0\n", `{"hash":"0123456789abcdef","id":"y"}` + "\n", "y\ta\t0\n"},
	} {
		if got := converse(t, line, turns...); got != (result{}) {
			t.Errorf("%s: got %+v", line, got)
		}
	}
}

func TestSlowPipesAreReadWhole(t *testing.T) {
	inFolder(t, map[string]string{"base": "name,hash\na,0123456789abcdef\nb,ff00ff00ff00ff00\n"})
	expect(t, "build -r 0 -o saved base", "")
	saved := readFile(t, "saved")
	for _, parts := range [][2]string{
		{saved[:200], saved[200:]},
		{"{\"id\": [\"a\", \"b\"],\n", "\"hash\": [\"0123456789abcdef\", \"ff00ff00ff00ff00\"]}"},
		{"{\"hash\": [\"0123456789abcdef\",\n", "\"ff00ff00ff00ff00\"], \"id\": [\"a\", \"b\"]}"},
		{"[{\"id\": \"a\", \"hash\": \"0123456789abcdef\"},\n", "{\"id\": \"b\", \"hash\": \"ff00ff00ff00ff00\"}]"},
	} {
		if got := converse(t, "search -notation hex saved -", parts[0], "", parts[1], ""); got != (result{stdout: "a\ta\t0\nb\tb\t0\n"}) {
			t.Errorf("%.20q: got %+v", parts[0], got)
		}
	}
}

func TestBadQueriesInAPipe(t *testing.T) {
	inFolder(t, map[string]string{"base": "ff00ff00ff00ff00\n"})
	const line, good = "search -notation hex -r 0 base -", "ff00ff00ff00ff00\n"
	for _, bad := range []string{"oops\n", "ff00ff00\n", "00ff00ff00ff00f\n", good[:16] + good} {
		if got := converse(t, line, good, "0\t0\t0\n", bad, ""); got.code != 1 || !strings.Contains(got.stderr, "standard input:2: ") {
			t.Errorf("%q: got %+v", bad, got)
		}
		if got := converse(t, line+" -skip-bad", good, "0\t0\t0\n", bad, "", good, "2\t0\t0\n"); got.code != 0 || !strings.Contains(got.stderr, "skipped 1 bad row") {
			t.Errorf("%q with -skip-bad: got %+v", bad, got)
		}
	}
	if got := converse(t, line, good, "0\t0\t0\n", good+"oops\n"+good, "1\t0\t0\n"); got.code != 1 || got.stdout != "" {
		t.Errorf("got %+v", got)
	}
	if got := converse(t, line, "ff00ff00\n", ""); got.code != 1 || !strings.Contains(got.stderr, "widths differ") {
		t.Errorf("got %+v", got)
	}
}

// Where the first lines leave a doubt, a pause after them must not settle it.
func TestPausesChangeNoAnswer(t *testing.T) {
	inFolder(t, map[string]string{"base": "ff00ff00ff00ff00\n"})
	const line = "search -notation hex -skip-bad -r 0 base -"
	for _, parts := range [][2]string{
		{"cat,a.jpg,ff00ff00ff00ff00\n", "cat,b.jpg,ff00ff00ff00ff00\n"},
		{`{"h":"ff00ff00ff00ff00","n":"x0"}` + "\n", `{"h":"ff00ff00ff00ff00","n":"x1"}` + "\n"},
		{"ff00ff00\n", "ff00ff00ff00ff00\nff00ff00ff00ff00\n"},
	} {
		want := execute(t, parts[0]+parts[1], line)
		if got := converse(t, line, parts[0], "", parts[1], ""); got.code != 0 || got.stdout != want.stdout || got.stdout == "" {
			t.Errorf("%q: got %+v, want %+v", parts[0], got, want)
		}
	}
}

// The first line shows that the padding is at the end. The second alone would fit with it in front.
func TestTheFirstLinesFixTheOrderOfBits(t *testing.T) {
	inFolder(t, map[string]string{"bits": "1111010111100010110100011101011000101101101110010111010001101101001011\n" +
		"0010101100011101001011100010100111010010010001101000101110010010110101\n"})
	got := converse(t, "search -query-notation hex -skip-bad -k 1 bits -", "f5e2d1d62db9746d2c\n", "0\t0\t0\n",
		"2b1d2e29d2468b92d5\n", "", "0b1d2e29d2468b92d4\n", "2\t1\t1\n")
	if got.code != 0 || strings.Contains(got.stderr, "another order") || !strings.Contains(got.stderr, "standard input:2: the code has a bit beyond") {
		t.Errorf("got %+v", got)
	}
}
