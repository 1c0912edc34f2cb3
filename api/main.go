// Api holds the library's public packages to the API in record.txt, and those of
// the module in beam/ to beam.txt.
//
//	go run -C api .           fail if they differ from the record
//	go run -C api . -update   record additions, but refuse an incompatible change
//
// The record is Go declarations, so it can be read in a diff and does not depend
// on a release's export data. The packages are written out in the same form, both
// texts are type-checked, and golang.org/x/exp/apidiff judges the differences.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

func main() {
	update := flag.Bool("update", false, "record additions, but refuse an incompatible change")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := errors.Join(run("..", "record.txt", *update), run("../beam", "beam.txt", *update)); err != nil {
		fmt.Fprintln(os.Stderr, "api:", err)
		os.Exit(1)
	}
}

// run compares the module in a folder with the record at path.
func run(folder, path string, update bool) error {
	m, err := load(folder)
	if err != nil {
		return err
	}
	current, err := render(m.public)
	if err != nil {
		return err
	}
	recorded, err := os.ReadFile(path)
	if err != nil && (!update || !errors.Is(err, fs.ErrNotExist)) {
		return err
	}
	broken, added, err := compare(m, string(recorded), current)
	switch {
	case err != nil:
		return err
	case len(broken) > 0:
		return fmt.Errorf("these changes to %s would break users' programs:\n%s", m.path, strings.Join(broken, "\n"))
	case update:
		return os.WriteFile(path, []byte(current), 0o666)
	case len(added) > 0:
		return fmt.Errorf("these are not in %s; to keep them for good, run go run -C api . -update:\n%s", path, strings.Join(added, "\n"))
	}
	fmt.Printf("%s matches %s\n", m.path, path)
	return nil
}
