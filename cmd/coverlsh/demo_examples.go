package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/simhash"
)

// pickExamples returns a pair from each of a few stretches of the corpus: by
// choice, of paragraphs that are in different files and like no third one.
func pickExamples(ctx context.Context, ix *index.Index, corpus *simhash.Corpus, radius int) ([]index.Pair, error) {
	const bestScore = 3
	var examples []index.Pair
	var matches []index.Match
	n := len(corpus.Codes)
	for stretch := range demoExamples {
		var best index.Pair
		score := 0
		for i := stretch * n / demoExamples; i < (stretch+1)*n/demoExamples && score < bestScore; i++ {
			var err error
			if matches, err = ix.Within(matches[:0], corpus.Codes[i:i+1], radius); err != nil || ctx.Err() != nil {
				return nil, cmp.Or(err, ctx.Err())
			}
			for _, m := range matches {
				s := 1
				if len(matches) == 2 {
					s++
				}
				if corpus.Places[m.ID].Path != corpus.Places[i].Path {
					s++
				}
				if m.ID > uint64(i) && s > score {
					best, score = index.Pair{A: uint64(i), B: m.ID, Distance: m.Distance}, s
				}
			}
		}
		if score > 0 {
			examples = append(examples, best)
		}
	}
	return examples, nil
}

// cite returns a paragraph's place and the start of a line, if that can be read.
// It passes over lines such as "import (", which do not show why two are alike.
func cite(root string, p simhash.Place) string {
	const tellingWords = 4
	number, shown := p.Line, ""
	if text, err := os.ReadFile(filepath.Join(root, p.Path)); err == nil {
		lines := strings.Split(string(text), "\n")
		for n := p.Line; n <= len(lines); n++ {
			words := strings.Fields(lines[n-1])
			if n == p.Line || len(words) >= tellingWords {
				number, shown = n, strings.Join(words, " ")
			}
			if len(words) == 0 || len(words) >= tellingWords {
				break
			}
		}
	}
	return printable(fmt.Sprintf("%s:%d  %.60s", p.Path, number, shown))
}
