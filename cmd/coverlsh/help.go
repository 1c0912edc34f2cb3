package main

import (
	"flag"
	"fmt"
	"io"
	"strings"
)

func overview() string {
	var b strings.Builder
	b.WriteString("coverlsh finds near-duplicates among binary codes, vectors and texts.\n\nUsage:\n")
	for _, c := range commands {
		fmt.Fprintf(&b, "  coverlsh %-8s %-21s  %s\n", c.name, c.arguments, c.summary)
	}
	b.WriteString(`
-r R compares codes by the bits that differ. In its place, -tanimoto T compares
fingerprints, -cosine T vectors and -jaccard T texts. Only -jaccard can miss.

A file may be lines, CSV, TSV, JSON, Parquet, FPS, NumPy, .fvecs or a FAISS
index, also in gzip or zstd, or a folder of shards. The file - is standard input.

Examples:
  coverlsh demo
  coverlsh pairs -r 3 hashes.txt
  coverlsh dedupe -jaccard 0.8 -o clean.jsonl corpus.jsonl
  coverlsh help search
  coverlsh --version

Exit codes: 0 done, 1 bad data or I/O, 2 bad usage, 130 interrupted.
`)
	return b.String()
}

func (c *command) help() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Usage: coverlsh %s %s\n\n%s\n\nFlags, before or after the files:\n", c.name, c.arguments, c.about)
	set := new(settings).flagSet(c)
	for _, name := range c.flags {
		value, usage := flag.UnquoteUsage(set.Lookup(name))
		fmt.Fprintf(&b, "  %-18s %s\n", "-"+name+" "+value, usage)
	}
	fmt.Fprintf(&b, "\nExamples:\n  %s\n", strings.ReplaceAll(c.examples, "\n", "\n  "))
	return b.String()
}

func (a *app) help(topics []string) error {
	text := overview()
	if len(topics) > 0 && topics[0] != "help" {
		c, err := findCommand(topics[0])
		if err != nil {
			return err
		}
		text = c.help()
	}
	_, err := io.WriteString(a.stdout, text)
	return err
}
