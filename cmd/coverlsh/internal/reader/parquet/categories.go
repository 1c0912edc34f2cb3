package parquet

import (
	"cmp"
	"encoding/json"
)

// categoricals returns the names of the columns that pandas has written from categories. Their
// dictionaries are part of their type: pandas takes the order of the categories from them, and
// fastparquet reads every row group by the dictionary of the last.
func (f *File) categoricals() map[string]bool {
	names := map[string]bool{}
	for _, pair := range f.footer.KeyValues {
		if pair.Key != "pandas" {
			continue
		}
		var frame struct {
			Columns []struct {
				Name  string `json:"name"`
				Field string `json:"field_name"`
				Type  string `json:"pandas_type"`
			} `json:"columns"`
		}
		_ = json.Unmarshal([]byte(orZero(pair.Value)), &frame) // it passes over a name that is no string
		for _, column := range frame.Columns {
			if column.Type == "categorical" {
				names[cmp.Or(column.Field, column.Name)] = true
			}
		}
	}
	return names
}
