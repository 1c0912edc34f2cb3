package main

import (
	"strings"
	"testing"
)

// Rows of four values of one size have similarities that are exact in binary.
var embeddings = map[string]string{
	"base": `{"id":"up","embedding":[0.5,0.5,0.5,0.5]}
{"id":"tilted","embedding":[0.5,0.5,0.5,-0.5]}
{"id":"down","embedding":[-0.5,-0.5,-0.5,-0.5]}
{"id":"long","embedding":[4.0,4.0,4.0,4.0]}
`,
	"query": "[0.25,0.25,0.25,0.25]\n",
	"short": "[0.25,0.25,0.25]\n",
	"codes": "ff00ff00\n",
	"empty": "",
}

func TestCosine(t *testing.T) {
	inFolder(t, embeddings)
	const within = "0\tup\t1\n0\tlong\t1\n0\ttilted\t0.5\n"
	const all = within + "0\tdown\t-1\n"
	for _, c := range []trial{
		{"pairs -cosine 0.5 base", 0, "up\ttilted\t0.5\nup\tlong\t1\ntilted\tlong\t0.5\n", ""},
		{"pairs -cosine 1 -json base empty query", 0, `{"a":"base:up","b":"base:long","similarity":1}` + "\n" +
			`{"a":"base:up","b":"query:0","similarity":1}` + "\n" + `{"a":"base:long","b":"query:0","similarity":1}` + "\n", "no vectors"},
		{"clusters -cosine 0.9 base", 0, "0\tup\n0\tlong\n", ""},
		{"search -cosine 0.5 base query", 0, within, ""},
		{"search -cosine 0.5 -k 9 base query", 0, within, ""},
		{"search -cosine -1 -k 9 base query", 0, all, ""},
		{"search -cosine 0.5 empty query", 0, "", "no vectors"},

		{"build -cosine 0.5 -o saved base", 0, "", ""},
		{"search saved query", 0, within, ""},
		{"search -k 4 -csv saved query", 0, "query,match,similarity\n" + strings.ReplaceAll(all, "\t", ","), ""},
		{"search - query", 0, within, ""},
		{"dedupe -cosine 0.9 saved", 0, "long\tup\t1\n", ""},
		{"build -r 1 -o hamming codes", 0, "", ""},

		{"pairs -cosine 1.5 base", 2, "", "from -1 to 1"},
		{"pairs -cosine 0.5 -r 3 base", 2, "", "give one of them"},
		{"pairs -cosine 0.5 -bits 64 base", 2, "", "for codes"},
		{"pairs -cosine 0.5 -signs base", 2, "", "need -jaccard"},
		{"search -notation hex saved query", 2, "", "for codes"},
		{"pairs -r 3 base", 1, "", "-cosine"},
		{"pairs -cosine 0.5 base short", 1, "", "dimensions differ"},
		{"search saved short", 1, "", "dimensions differ"},
		{"add saved short", 1, "", "dimensions differ"},
		{"search -r 3 saved codes", 1, "", "is an index of vectors"},
		{"search -cosine 0.5 hamming query", 1, "", "is an index of codes"},
		{"add hamming saved", 1, "", "is an index of vectors"},
		{"dedupe -r 3 codes -against saved", 1, "", "is an index of vectors"},
		{"build -cosine 0.5 -o none empty", 1, "", "no vectors to index"},
	} {
		stdin := ""
		if strings.Contains(c.line, " - ") {
			stdin = readFile(t, "saved")
		}
		c.run(t, stdin)
	}
	for _, line := range []string{"info -json saved", "info -json -cosine 0.5 base"} {
		got := execute(t, "", line)
		if !strings.Contains(got.stdout, `"vectors":4,"skipped":0,"values":4`) || !strings.Contains(got.stdout, `{"cosine":0.5,`) {
			t.Errorf("%s: got %+v", line, got)
		}
	}
}
