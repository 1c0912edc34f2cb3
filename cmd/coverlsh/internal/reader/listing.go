package reader

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
)

var (
	errClosed  = &omission{"folder cannot be read and is left out", "folders cannot be read and are left out"}
	errHidden  = &omission{"hidden folder is left out", "hidden folders are left out"}
	errNoShard = &omission{"file is not named like a shard and is left out", "files are not named like shards and are left out"}
	// A link would be a duplicate of its target, which might then be the one deleted.
	errSpecial = &omission{"link or special file is left out", "links or special files are left out"}
)

// A listing is the files in and below a folder, or those of a glob, depth first and in order of name.
type listing struct {
	entries []entry
	omitted omissions // the folders
	isGlob  bool
}

// An entry is anything but a folder.
type entry struct {
	path string
	mode fs.FileMode // only its type
}

// list is given a path that is a folder, or else the error that shows it to be no file.
func list(path string, notFound error) (*listing, error) {
	l := &listing{isGlob: notFound != nil}
	if !l.isGlob {
		return l, l.walk(path)
	}
	matches, err := filepath.Glob(path)
	if err != nil || len(matches) == 0 {
		return nil, notFound
	}
	for _, match := range matches {
		// As in a shell, only a dot matches the dot that hides a file.
		if isHidden(match) && !isHidden(path) {
			continue
		}
		info, err := os.Lstat(match)
		if err != nil {
			return nil, err
		}
		l.add(match, info.Mode().Type())
	}
	return l, nil
}

func isHidden(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }

func (l *listing) walk(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, e := range entries {
		l.add(filepath.Join(folder, e.Name()), e.Type())
	}
	return nil
}

func (l *listing) add(path string, mode fs.FileMode) {
	switch {
	case !mode.IsDir():
		l.entries = append(l.entries, entry{path, mode})
	case isHidden(path):
		l.omitted.add(errHidden, func() string { return strconv.Quote(path) })
	default:
		if err := l.walk(path); err != nil {
			l.omitted.add(errClosed, func() string { return fmt.Sprintf("%q (%v)", path, withoutPath(err)) })
		}
	}
}

// suffix returns that of a file's format, in lower case.
func (e entry) suffix() string { return strings.ToLower(filepath.Ext(packing.TrimSuffix(e.path))) }

// isCompanion reports whether a file is one that comes with shards and describes them, as a README
// or the _SUCCESS of Spark does.
func (e entry) isCompanion() bool {
	name := strings.ToLower(filepath.Base(e.path))
	stem := strings.TrimSuffix(name, filepath.Ext(name))
	isNote := slices.Contains([]string{"", ".md", ".txt", ".rst"}, filepath.Ext(name)) &&
		slices.Contains([]string{"readme", "license", "licence", "notice", "copying", "md5sums", "sha256sums"}, stem)
	return isNote || name[0] == '.' || name[0] == '_' && !e.hasRecords() || e.suffix() == ".crc" ||
		slices.Contains([]string{"dataset_info.json", "dataset_infos.json", "dataset_dict.json", "state.json"}, name)
}

// hasRecords reports whether a file's name says that it can only be a file of records.
func (e entry) hasRecords() bool {
	isPacked := packing.ForName(e.path) != packing.None
	return slices.Contains([]string{".jsonl", ".ndjson", ".parquet", ".pq"}, e.suffix()) || e.suffix() == ".json" && isPacked
}

// mayHaveRecords is also true of the formats in which a file may be one document.
func (e entry) mayHaveRecords() bool {
	return e.hasRecords() || slices.Contains([]string{".csv", ".tsv", ".json"}, e.suffix())
}

// shards returns the files that pass a test, but for companions, and warnings of the others. A
// link counts as its target, as in the cache of Hugging Face, unless that is a shard already.
func (l *listing) shards(isShard func(entry) bool) (files []*file, warnings []string, _ error) {
	omitted := l.omitted.clone()
	var links []*file
	for _, e := range l.entries {
		if e.isCompanion() && !l.isGlob {
			continue
		}
		where := func() string { return strconv.Quote(e.path) }
		if !isShard(e) {
			omitted.add(errNoShard, where)
			continue
		}
		info, err := os.Stat(e.path)
		if err != nil {
			return nil, nil, Locate(e.path, withoutPath(err))
		}
		if !info.Mode().IsRegular() {
			omitted.add(errSpecial, where)
			continue
		}
		files = append(files, &file{name: e.path, path: e.path, info: info})
		if !e.mode.IsRegular() {
			links = append(links, files[len(files)-1])
		}
	}
	for _, link := range slices.Backward(links) {
		if slices.ContainsFunc(files, func(f *file) bool { return f != link && os.SameFile(f.info, link.info) }) {
			files = slices.DeleteFunc(files, func(f *file) bool { return f == link })
			omitted.add(errSpecial, func() string { return strconv.Quote(link.path) })
		}
	}
	return files, omitted.appendTo(nil), nil
}

func anyEntry(entry) bool { return true }

// files returns the one file of an input, or else those of its shards that pass a test.
func (in *Input) files(isShard func(entry) bool) (files []*file, warnings []string, err error) {
	if in.listing == nil {
		return []*file{in.file}, nil, nil
	}
	files, warnings, err = in.listing.shards(isShard)
	if err == nil && len(files) == 0 {
		err = Locate(in.Name, errNoShards)
	}
	return files, warnings, err
}

var errNoShards = errors.New("this is a folder or a glob, and has no file of records")
