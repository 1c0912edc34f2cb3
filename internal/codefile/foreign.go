package codefile

import (
	"bytes"
	"errors"
	"regexp"
)

// refuseForeign names the formats that are likely to be tried but are not read.
func refuseForeign(head []byte) error {
	const tarMagicAt = 257
	switch {
	case sqlPattern.Match(head):
		return errors.New("this is an SQL dump: load it, and export the table as CSV")
	case len(head) > 2 && head[0] == 0x80 && 2 <= head[1] && head[1] <= 5:
		return errors.New("this is a Python pickle: save the codes with json.dump or numpy.save")
	case len(head) == sniffSize && bytes.HasPrefix(head[tarMagicAt:], []byte("ustar")) && head[tarMagicAt-1] == 0:
		return errors.New("this is a tar archive: unpack it")
	}
	for _, format := range []struct{ magic, advice string }{
		{"PK\x03\x04", "a zip archive (.zip, .npz or .xlsx): unzip it, or save the sheet as CSV"},
		{"\xd0\xcf\x11\xe0", "an .xls workbook: save the sheet as CSV"},
		{"SQLite format 3\x00", "an SQLite database: export the table as CSV"},
		{"PAR1\x15", "a Parquet file: export it as CSV or JSON Lines"},
		{"\x89HDF", "an HDF5 file: save the array as .npy"},
		{"\x28\xb5\x2f\xfd", "compressed with zstd: pipe it through zstd -dc"},
		{"\xfd7zXZ", "compressed with xz: pipe it through xz -dc"},
		{"BZh91AY", "compressed with bzip2: pipe it through bzip2 -dc"},
	} {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return errors.New("this is " + format.advice)
		}
	}
	return nil
}

// sqlPattern allows only comments and statements before the line that tells.
var sqlPattern = regexp.MustCompile(`\A(\s*(--.*|/\*.*|[A-Z]+\b.*;\r?)\n)*\s*(-- (PostgreSQL database|MySQL|MariaDB) dump|INSERT INTO .*VALUES|CREATE TABLE .*\()`)
