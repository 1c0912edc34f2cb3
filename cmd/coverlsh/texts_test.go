package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// words returns a text of the numbered words from first up to end.
func words(first, end int) string {
	var all []string
	for i := first; i < end; i++ {
		all = append(all, fmt.Sprint("word", i))
	}
	return strings.Join(all, " ")
}

func TestTexts(t *testing.T) {
	texts := [][2]string{{"a", words(0, 300)}, {"none", " "}, {"b", words(1000, 1300)}, {"copy", strings.ToUpper(words(0, 300))}, {"edit", words(3, 300)}, {"thumb", "👍"}}
	files := map[string]string{"in.csv": "id,body\n", "query.jsonl": `{"text":"` + words(1000, 1300) + `"}`}
	for _, text := range texts {
		row, err := json.Marshal(map[string]string{"id": text[0], "text": text[1]})
		if err != nil {
			t.Fatal(err)
		}
		files["in.jsonl"] += string(row) + "\n"
		files["in.csv"] += text[0] + "," + text[1] + "\n"
	}
	inFolder(t, files)
	if err := os.Mkdir("notes", 0o777); err != nil {
		t.Fatal(err)
	}
	for _, text := range texts {
		if err := os.WriteFile(filepath.Join("notes", text[0]), []byte(text[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for line, want := range map[string]string{
		"clusters -jaccard 0.8 in.jsonl":                         "0\ta\n0\tcopy\n0\tedit\n",
		"clusters -jaccard 0.8 -duplicates -column body in.csv":  "0\tcopy\n0\tedit\n",
		"clusters -jaccard 0.8 -id 0 in.jsonl":                   "0\t0\n0\t3\n0\t4\n",
		"clusters -jaccard 0.8 -duplicates notes":                "0\tnotes/copy\n0\tnotes/edit\n",
		"pairs -jaccard 1 -shingle 290 -json in.jsonl":           `{"a":"a","b":"copy","similarity":1}` + "\n",
		"pairs -jaccard 1 -shingle 290 -csv notes query.jsonl":   "a,b,similarity\nnotes/a,notes/copy,1\nnotes/b,query.jsonl:0,1\n",
		"search -jaccard 0.8 in.jsonl query.jsonl":               "0\tb\t1\n",
		"search -jaccard 0.8 -k 1 -shingle 20 in.jsonl notes":    "notes/a\ta\t1\nnotes/b\tb\t1\nnotes/copy\ta\t1\nnotes/edit\tedit\t1\nnotes/thumb\tthumb\t1\n",
		"search -jaccard 0.8 query.jsonl in.csv -query-column 2": "b\t0\t1\n",
	} {
		got := execute(t, "", line)
		rows := strings.ReplaceAll(got.stdout, `\\`, "/") // as on Windows
		if got.code != 0 || filepath.ToSlash(rows) != want || !strings.Contains(got.stderr, "warning: 1 ") {
			t.Errorf("%s: got %+v, want %q", line, got, want)
		}
	}
	if help := execute(t, "", "help clusters"); !strings.Contains(help.stdout, "can miss") {
		t.Errorf("the help does not say that texts can be missed: %s", help.stdout)
	}
}

func TestTheOnlyCopyIsNoDuplicate(t *testing.T) {
	inFolder(t, map[string]string{"twice.csv": "path,hash\na.jpg,ff00ff00ff00ff00\na.jpg,ff00ff00ff00ff00\n"})
	if err := os.MkdirAll(filepath.Join("d", "sub"), 0o777); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]result{
		"-jaccard 0.8 d/sub d":       {2, "", "lies in d"},
		"-jaccard 0.8 d d/":          {2, "", "is d again"},
		"-r 0 twice.csv ./twice.csv": {2, "", "again"},
		"-r 0 twice.csv":             {0, "0\ta.jpg\n", "may lose the only copy"},
	} {
		if got := execute(t, "", "clusters -duplicates "+line); got.code != want.code || got.stdout != want.stdout || !strings.Contains(got.stderr, want.stderr) {
			t.Errorf("%s: got %+v", line, got)
		}
	}
}

// Any two share 40 of their 54 shingles, which an estimate would often put above 0.8.
func TestFormLettersAreNoCopies(t *testing.T) {
	letters := "text\n"
	for i := 1; i <= 200; i++ {
		letters += words(0, 42) + " " + words(100*i, 100*i+7) + "\n"
	}
	inFolder(t, map[string]string{"letters": letters})
	expect(t, "clusters -jaccard 0.8 -duplicates letters", "")
	first, _, _ := strings.Cut(execute(t, "", "pairs -jaccard 0.5 letters").stdout, "\n")
	if want := fmt.Sprint("0\t1\t", 40.0/54); first != want {
		t.Errorf("got %q, want %q", first, want)
	}
}

func TestTheFlagsOfTheReader(t *testing.T) {
	inFolder(t, map[string]string{
		"gbk":    "id,text\na,\xc4\xe3\xba\xc3\xca\xc0\xbd\xe7\n",
		"utf8":   `{"id":"b","question":"你好世界"}`,
		"commas": "id,text\nID, text\n",
		"xz":     "\xfd7zXZ\x00\x00\x04",
	})
	for _, c := range []trial{
		{"pairs -jaccard 1 gbk", 1, "", "-encoding"},
		{"search -jaccard 1 -encoding gbk gbk ./gbk", 0, "a\ta\t1\n", ""},
		{"pairs -jaccard 1 -encoding klingon gbk", 2, "", "-encoding"},
		{"pairs -jaccard 1 -lines commas", 0, "0\t1\t1\n", ""},
		{"dedupe -jaccard 1 -column question utf8 -against - -query-column text", 0, "b\t-:0\t1\n", ""},
		{"pairs -r 8 -json xz", 1, "", "| coverlsh pairs -r 8 -json -"},
	} {
		c.run(t, "text\n你好世界\n")
	}
}
