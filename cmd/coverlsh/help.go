package main

import (
	"flag"
	"fmt"
	"io"
	"strings"
)

func overview() string {
	var b strings.Builder
	b.WriteString("coverlsh finds binary codes that differ in few bits, and misses none.\n\nUsage:\n")
	for _, c := range commands {
		fmt.Fprintf(&b, "  coverlsh %-8s %-19s  %s\n", c.name, c.arguments, c.summary)
	}
	b.WriteString(`
A file holds codes in hex, decimal, bits or base64, as lines, CSV, TSV, JSON,
FPS, .npy or a FAISS index, gzipped or not. The file - is standard input.
With -jaccard, pairs, clusters and search compare texts instead; that can miss.

Examples:
  coverlsh demo
  coverlsh pairs -r 3 hashes.txt
  coverlsh clusters -jaccard 0.8 -duplicates corpus.jsonl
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
