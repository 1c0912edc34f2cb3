package cli

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
)

// cacheVar names a folder in which the made-up inputs outlast a run.
const cacheVar = "COVERLSH_BENCH_CACHE"

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// A content writes a file. It may ignore the errors of w, which are reported when that is flushed.
type content func(w io.Writer) error

// input returns the path of a made-up file, which it writes on first use.
func input(b *testing.B, name string, write content) string {
	path := filepath.Join(cmp.Or(os.Getenv(cacheVar), scratch), name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	f, err := os.Create(path + ".part")
	if err != nil {
		b.Fatal(err)
	}
	w := bufio.NewWriter(f)
	if err := errors.Join(write(w), w.Flush(), f.Sync(), f.Close()); err != nil {
		b.Fatal(err)
	}
	if err := os.Rename(f.Name(), path); err != nil {
		b.Fatal(err)
	}
	return path
}

func sizeOf(b *testing.B, path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		b.Fatal(err)
	}
	return info.Size()
}

// A row is a record of a made-up file. Its tags name its fields in JSON and Parquet.
type row interface {
	// header and cells are for CSV.
	header() []string
	cells() []string
	// line is the item alone as text, and packed is its bytes in an array.
	line() string
	packed(dst []byte) []byte
	// element returns NumPy's name for the type of those values, and their number.
	element() (string, int)
}

// rowGroupBytes is about the size of a row group of our Parquet files, before compression.
const rowGroupBytes = 8 << 20

// spelled returns the content of a file of n rows, in the format that its suffix names.
func spelled[Row row](suffix string, n int, rows iter.Seq[Row]) content {
	return func(w io.Writer) error {
		if inner, found := strings.CutSuffix(suffix, ".gz"); found {
			z := gzip.NewWriter(w)
			return errors.Join(spelled(inner, n, rows)(z), z.Close())
		}
		if inner, found := strings.CutSuffix(suffix, ".zst"); found {
			z, err := zstd.NewWriter(w)
			if err != nil {
				return err
			}
			return errors.Join(spelled(inner, n, rows)(z), z.Close())
		}
		switch suffix {
		case "hex", "txt":
			for r := range rows {
				_, _ = io.WriteString(w, r.line()+"\n")
			}
			return nil
		case "csv":
			return writeCSV(w, rows)
		case "jsonl":
			return writeJSONLines(w, rows)
		case "parquet":
			return writeParquet(w, rows)
		case "npy", "fvecs":
			writeArray(w, suffix == "npy", n, rows)
			return nil
		}
		return fmt.Errorf("no format has the suffix %q", suffix)
	}
}

func writeCSV[Row row](w io.Writer, rows iter.Seq[Row]) error {
	table := csv.NewWriter(w)
	first := true
	for r := range rows {
		if first {
			_ = table.Write(r.header())
			first = false
		}
		_ = table.Write(r.cells())
	}
	table.Flush()
	return table.Error()
}

func writeJSONLines[Row row](w io.Writer, rows iter.Seq[Row]) error {
	encoder := json.NewEncoder(w)
	for r := range rows {
		if err := encoder.Encode(r); err != nil {
			return err
		}
	}
	return nil
}

func writeParquet[Row row](w io.Writer, rows iter.Seq[Row]) error {
	file := parquet.NewGenericWriter[Row](w, parquet.Compression(&parquet.Snappy))
	size := 0
	for r := range rows {
		if _, err := file.Write([]Row{r}); err != nil {
			return err
		}
		size += len(r.cells()[0]) + len(r.packed(nil))
		if size >= rowGroupBytes {
			size = 0
			if err := file.Flush(); err != nil {
				return err
			}
		}
	}
	return file.Close()
}

// writeArray writes .npy, whose header has the shape, or .fvecs, where each row starts with its length.
func writeArray[Row row](w io.Writer, npy bool, n int, rows iter.Seq[Row]) {
	var buffer []byte
	for r := range rows {
		element, width := r.element()
		if npy && buffer == nil {
			shape := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d, %d), }", element, n, width)
			_, _ = fmt.Fprintf(w, "\x93NUMPY\x01\x00\x76\x00%-117s\n", shape)
		}
		buffer = buffer[:0]
		if !npy {
			buffer = binary.LittleEndian.AppendUint32(buffer, uint32(width))
		}
		buffer = r.packed(buffer)
		_, _ = w.Write(buffer)
	}
}
