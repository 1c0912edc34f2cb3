package main

import (
	"context"
	"math"
	"slices"
)

// A command is one of the program's verbs.
type command struct {
	name, arguments, summary string
	about, examples          string
	flags                    []string // in the order of the help
	minFiles, maxFiles       int
	run                      func(a *app, ctx context.Context, files []string) error
}

const unlimited = math.MaxInt

func withCommonFlags(own ...string) []string {
	return append(own, "column", "id", "notation", "bits", "skip-bad", "max-memory", "workers")
}

const aboutTexts = `

With -jaccard the input is texts: JSON Lines or CSV with a field "text", or a
folder of text files. Their similarity is then estimated by MinHash, so this
mode can miss a match.`

var commands = []*command{{
	name: "pairs", arguments: "-r R FILE...", summary: "list every pair of codes within R bits",
	about: `Prints a<TAB>b<TAB>distance for every pair of codes that differ in at most R
bits, equal codes included, in the order of the input. With -tanimoto it pairs
codes by their similarity, which is then the third column.` + aboutTexts,
	examples: `coverlsh pairs -r 3 hashes.txt
coverlsh pairs -r 31 videos/*.txt
coverlsh pairs -r 8 -column phash -id path photos.csv -json
coverlsh pairs -tanimoto 0.7 molecules.fps
coverlsh pairs -jaccard 0.8 -csv notes/`,
	flags: withCommonFlags("r", "tanimoto", "jaccard", "shingle", "json", "csv"), minFiles: 1, maxFiles: unlimited, run: (*app).pairs,
}, {
	name: "clusters", arguments: "-r R FILE...", summary: "group the codes that such pairs link",
	about: `Prints cluster<TAB>id for each member of each group of two or more codes that
are linked by steps of at most R bits, or with -tanimoto by steps of at least
that similarity. Clusters are numbered from 0.` + aboutTexts,
	examples: `coverlsh clusters -r 6 photos.csv
sqlite3 -csv photos.db 'select path, phash from photos' | coverlsh clusters -r 6 -
coverlsh clusters -jaccard 0.8 -duplicates corpus.jsonl.gz`,
	flags: withCommonFlags("r", "tanimoto", "jaccard", "shingle", "duplicates", "json", "csv"), minFiles: 1, maxFiles: unlimited, run: (*app).clusters,
}, {
	name: "search", arguments: "-r R BASE QUERIES", summary: "find each query's matches in BASE",
	about: `Prints query<TAB>match<TAB>distance, query by query, nearest first. With -k it
prints the K nearest, and with both -k and -r the K nearest within R bits.
With -tanimoto the third column is the similarity, and -tanimoto 0 -k K gives
the K most similar. BASE is a file of codes, or an index from build, whose -r,
-k or -tanimoto is the default. Given -notation, queries from a pipe are
answered line by line.` + aboutTexts,
	examples: `coverlsh search -r 31 known.txt uploads.txt
coverlsh search -k 10 base.npy queries.npy
coverlsh search -tanimoto 0.7 molecules.fps queries.fps
echo 00376ac88939b1b6 | coverlsh search photos.index -`,
	flags:    append(withCommonFlags("r", "tanimoto", "jaccard", "shingle", "k", "json", "csv"), "query-column", "query-id", "query-notation"),
	minFiles: 2, maxFiles: 2, run: (*app).search,
}, {
	name: "build", arguments: "-r R -o OUT FILE...", summary: "save an index, to serve as BASE",
	about: `Saves the codes, their ids and an index for radius R, for the K nearest codes,
or for both. A search may use any radius or K, but a larger one is slower. An
index for -tanimoto serves every T and K.
OUT is replaced whole or not at all.`,
	examples: `coverlsh build -r 8 -o photos.index photos.csv
coverlsh search photos.index new.csv
coverlsh build -k 10 -o embeddings.index embeddings.npy`,
	flags: withCommonFlags("r", "tanimoto", "k", "o"), minFiles: 1, maxFiles: unlimited, run: (*app).build,
}, {
	name: "add", arguments: "INDEX FILE...", summary: "add codes to a saved index",
	about: `Adds the codes of the files to an index from build, with the -r, -k or -tanimoto
that it has. Ids stay as they are, and rows without one are numbered on from the
index's last. If the index's ids are FILE:id, so are the new ones.
INDEX is replaced whole or not at all, and two adds take turns.`,
	examples: `coverlsh add photos.index today.csv
coverlsh add molecules.index compounds.fps`,
	flags: withCommonFlags(), minFiles: 2, maxFiles: unlimited, run: (*app).add,
}, {
	name: "info", arguments: "[FILE...]", summary: "show the CPU and back end, or how files are read",
	about: `With no file, prints the CPU's features and the back end in use. With files,
prints how each is read, and the plan of an index of them.`,
	examples: `coverlsh info
coverlsh info -r 8 photos.csv`,
	flags: withCommonFlags("r", "k", "json"), maxFiles: unlimited, run: (*app).info,
}, {
	name: "demo", arguments: "[FOLDER]", summary: "find near-duplicate paragraphs, and time it",
	about: `Computes a 64-bit SimHash of each paragraph of the text files under FOLDER, by
default the Go installation's source. Shows some near-duplicates, checks a
sample of queries against a scan, and compares their speeds. R is 3 by default.`,
	examples: `coverlsh demo
coverlsh demo -r 5 ~/notes`,
	flags: []string{"r"}, maxFiles: 1, run: (*app).demo,
}}

func findCommand(name string) (*command, error) {
	i := slices.IndexFunc(commands, func(c *command) bool { return c.name == name })
	if i < 0 {
		return nil, usagef("%q is not a command; the first argument is one of pairs, clusters, search, build, add, info and demo", name)
	}
	return commands[i], nil
}
