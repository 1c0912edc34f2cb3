package sizing

import (
	"fmt"

	"github.com/coverlsh/coverlsh/internal/memory"
)

// Describe puts a plan in one line, given a description of its tables.
func Describe(scan bool, bytes int64, tables string) string {
	if scan {
		tables = "scan"
	}
	return tables + ", " + memory.Size(bytes)
}

// Name returns the name of a constant of an enumeration, or what would make the value.
func Name[E ~uint8](value E, enumeration string, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return fmt.Sprintf("%s(%d)", enumeration, uint8(value))
}
