// Embeddings searches float vectors by cosine similarity through their sign bits, and
// measures how much of the exact answer that finds.
//
//	go run ./embeddings                # on 20,000 vectors that it makes
//	go run ./embeddings vectors.txt    # on yours
//
// The file has one vector a line, with spaces or commas between its numbers. NumPy writes
// it with savetxt("vectors.txt", vectors).
//
// A vector's code has one bit for each number, so it takes a 32nd of the memory. The index
// finds the nearest codes exactly, but those are only roughly the nearest vectors. So the
// search takes more candidates than it needs, and then rescores them: it ranks them by
// their floats, and keeps the best. That search is in search.go, which is the file to copy.
//
// The program sets some of the vectors aside as queries, and searches the rest in three
// ways. For each it prints the time a query, and the recall, which is the share of the
// true k nearest vectors that it found. Flags go before the file:
//
//	-k 10              the number of neighbours to find
//	-candidates 100    the number to rescore; more give a higher recall and take longer
//	-queries 100       the number of vectors to set aside
//
// Signs say little where a number has the same sign in most vectors. If your recall is
// low, subtract the mean vector from each vector before you make its code.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"time"
)

type settings struct{ k, candidates, queries int }

func main() {
	log.SetFlags(0)
	var s settings
	flag.IntVar(&s.k, "k", 10, "the number of neighbours to find")
	flag.IntVar(&s.candidates, "candidates", 100, "the number of candidates to rescore")
	flag.IntVar(&s.queries, "queries", 100, "the number of vectors to set aside as queries")
	flag.Parse()

	var vectors [][]float32
	var err error
	switch flag.NArg() {
	case 0:
		vectors = makeVectors(20_000, 384)
	case 1:
		vectors, err = readVectors(flag.Arg(0))
	default:
		log.Fatal("usage: embeddings [-k K] [-candidates C] [-queries Q] [FILE]")
	}
	if err == nil {
		err = run(context.Background(), vectors, s, os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, vectors [][]float32, s settings, out io.Writer) error {
	if s.k < 1 || s.queries < 1 || s.candidates < s.k {
		return fmt.Errorf("-k (%d) and -queries (%d) must be at least 1, and -candidates (%d) at least -k", s.k, s.queries, s.candidates)
	}
	if len(vectors)-s.queries < s.k {
		return fmt.Errorf("%d vectors are too few for %d queries and %d neighbours; lower -queries or -k", len(vectors), s.queries, s.k)
	}
	base, queries := setAside(vectors, s.queries)
	c, err := newCollection(ctx, base, s.candidates)
	if err != nil {
		return err
	}
	defer func() { _ = c.index.Close() }()

	ways := []struct {
		name   string
		search func(query []float32) ([]neighbour, error)
	}{
		{"all floats", func(q []float32) ([]neighbour, error) { return c.scan(q, s.k), nil }},
		// With only k candidates, the floats cannot change which are kept.
		{"signs alone", func(q []float32) ([]neighbour, error) { return c.search(q, s.k, s.k) }},
		{"signs, rescored", func(q []float32) ([]neighbour, error) { return c.search(q, s.k, s.candidates) }},
	}
	table := fmt.Sprintf("%d vectors of %d numbers, %d queries, %d neighbours, %d candidates\n%-15s  %6s  %10s\n",
		len(base), len(base[0]), len(queries), s.k, s.candidates, "search", "recall", "µs a query")
	var exact [][]neighbour
	for _, way := range ways {
		answers, start := make([][]neighbour, len(queries)), time.Now()
		for i, query := range queries {
			if answers[i], err = way.search(query); err != nil {
				return err
			}
		}
		each := time.Since(start) / time.Duration(len(queries))
		if exact == nil {
			exact = answers
		}
		table += fmt.Sprintf("%-15s  %6.3f  %10d\n", way.name, recall(answers, exact), each.Microseconds())
	}
	_, err = io.WriteString(out, table)
	return err
}

// setAside takes n queries from all over vectors, as a file is often sorted by subject.
func setAside(vectors [][]float32, n int) (base, queries [][]float32) {
	for i, vector := range vectors {
		if i%(len(vectors)/n) == 0 && len(queries) < n {
			queries = append(queries, vector)
		} else {
			base = append(base, vector)
		}
	}
	return base, queries
}

// recall counts a neighbour as true if it is as similar as the last exact one, so
// that the choice among equal vectors does not matter.
func recall(answers, exact [][]neighbour) float64 {
	found, wanted := 0, 0
	for i, truth := range exact {
		wanted += len(truth)
		for _, n := range answers[i] {
			if n.similarity >= truth[len(truth)-1].similarity {
				found++
			}
		}
	}
	return float64(found) / float64(wanted)
}
