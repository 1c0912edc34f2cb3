package reader

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// listVectors spells each id and vector, or the error.
func listVectors(v *Vectors, err error) string {
	if err != nil {
		return err.Error()
	}
	var rows []string
	for i := range v.Len() {
		rows = append(rows, fmt.Sprintf("%s=%v", v.IDs.Append(nil, i), v.Values[i*v.Dim:][:v.Dim]))
	}
	return strings.Join(rows, "|")
}

// In samples of vectors, <u> and <v> are two of three values, and <U> one of sixteen.
var expandVectors = strings.NewReplacer("<u>", "0.5,-1.25,3e-05", "<v>", "2.0,0,-0.75", "<U>", strings.Repeat("0.5,", 15)+"1",
	"<0>", "v0,v1,v2,v3,v4,v5,v6,v7,v8,v9,v10,v11,v12,v13,v14,v15").Replace

const (
	numberedVectors = "0=[0.5 -1.25 3e-05]|1=[2 0 -0.75]"
	labelledVectors = "a=[0.5 -1.25 3e-05]|b=[2 0 -0.75]"
	longVector      = "=[0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5 1]"
)

var goodVectors = []sample{
	{name: "empty"},
	{name: "only a header", text: "id,embedding\n"},
	{name: "columns", text: "<u>\n<v>\n", want: numberedVectors},
	{name: "spaces", text: "# from savetxt\n5.0e-01 -1.25e+00 3.0e-05\n2.0e+00 0.0e+00 -7.5e-01\n", want: numberedVectors},
	{name: "header", text: "id,x,y,z\na,<u>\nb,<v>\n", want: labelledVectors},
	{name: "pandas", text: ",0,1,2\n0,<u>\n1,<v>\n", want: numberedVectors},
	{name: "pandas without an index", text: "0,1,2\n<u>\n<v>\n", want: numberedVectors},
	{name: "R", text: "\"V1\",\"V2\",\"V3\"\n\"a\",<u>\n\"b\",<v>\n", want: labelledVectors},
	{name: "decimal commas", text: "name;x;y;z\na;0,5;-1,25;3e-05\nb;2;0;-0,75\n", want: labelledVectors},
	{name: "word2vec", text: "2 3\na 0.5 -1.25 3e-05 \nb 2 0 -0.75 \n", want: labelledVectors},
	{name: "words like comments", text: "# 0.5 1.5\n, 2.5 3.5\n\" 4.5 5.5\n", want: `#=[0.5 1.5]|,=[2.5 3.5]|"=[4.5 5.5]`},
	{name: "a title", text: "My vectors\nid,x,y,z\na,<u>\nb,<v>\n", want: labelledVectors, warning: "line 1"},
	{name: "separators at the ends", text: "id,x,y,z,\na,<u>,\nb,<v>,\n", want: labelledVectors},
	{name: "two headers", text: ",Values,,\nid,x,y,z\na,<u>\nb,<v>\n", want: labelledVectors, warning: "line 1"},
	{name: "a total", text: "a,0.5,1.5\nTotal,0.5,1.5\n", want: "a=[0.5 1.5]|Total=[0.5 1.5]", warning: "total"},
	{name: "numbered names", text: "id,<0>,score\na,<U>,0.25\n", want: "a" + longVector},
	{name: "a class", text: "<u>,7\n<v>,7\n", want: numberedVectors, warning: "-column 1-3"},
	{name: "a named class", text: "x,y,z,label\n<u>,7\n<v>,8\n", want: "7=[0.5 -1.25 3e-05]|8=[2 0 -0.75]"},
	{name: "a named whole number", text: "x,y,z,t\n<u>,7\n<v>,7\n", want: numberedVectors, warning: "-column 1-3"},
	{name: "a score", text: "id,x,y,score\na,<u>\nb,<v>\n", want: labelledVectors, warning: `("score") may be`},
	{name: "a name with no number", text: "id,v0,v1,p\na,<u>\nb,<v>\n", want: labelledVectors, warning: `("p") may be`},
	{name: "a named id with a point", text: "id,x,y\n7.0,0.5,1.5\n8.0,2.5,3.5\n", want: "7.0=[0.5 1.5]|8.0=[2.5 3.5]"},
	{name: "ids from savetxt", text: "1e+00 0.5 1.5\n2e+00 0.5 1.5\n3e+00 0.5 1.5\n4e+00 0.5 1.5\n",
		want: "0=[1 0.5 1.5]|1=[2 0.5 1.5]|2=[3 0.5 1.5]|3=[4 0.5 1.5]", warning: "column 1 may be"},
	{name: "a far larger end", text: strings.Repeat("0.5,1.5,2101.5\n", 4),
		want: "0=[0.5 1.5 2101.5]|1=[0.5 1.5 2101.5]|2=[0.5 1.5 2101.5]|3=[0.5 1.5 2101.5]", warning: "column 3 may be"},
	{name: "a header of numbers", text: "sample,400,410,420,430\na,<u>,0.5\n", want: "a=[0.5 -1.25 3e-05 0.5]", warning: "taken for a header"},
	{name: "decimal commas and tabs", text: strings.Repeat("0,5\t", 15) + "1,0\n", want: "0" + longVector},
	{name: "decimal commas and spaces", text: strings.Repeat("0,5 ", 15) + "1,0\n", want: "0" + longVector},
	{name: "a row like a comment", text: "a,<u>\n# b,<v>\n", want: "a=[0.5 -1.25 3e-05]|# b=[2 0 -0.75]", warning: "is read as one: line 2"},
	{name: "a blank edge", text: "0,0.5,1.5\n0,2.5,3.5\n", want: "0=[0 0.5 1.5]|1=[0 2.5 3.5]"},
	{name: "whole numbers", text: "1\t2\t7\n3\t4\t9\n", opts: Options{Column: "1-2"}, want: "7=[1 2]|9=[3 4]"},

	{name: "cell", text: ",text,embedding\n0,note a,\"[<u>]\"\n1,note b,\"[<v>]\"\n", want: numberedVectors},
	{name: "cell without quotes", text: "a\t[<u>]\nb\t[<v>]\n", want: labelledVectors},
	{name: "cell without brackets", text: "a\t<U>\n", want: "a" + longVector},
	{name: "NumPy's print", text: "id,vector\na,\"[ 5.0e-01 -1.25\n  3.e-05]\"\nb,[ 2.  0. -0.75]\n", want: labelledVectors},
	{name: "Python's reprs", text: "id;vector\na;tensor([<u>])\nb;[np.float32(2.0), np.float32(0.0), np.float32(-0.75)]\n", want: labelledVectors},
	{name: "PostgreSQL", text: "id|vector\n--+-----\na|{<u>}\nb|{<v>}\n(2 rows)\n", want: labelledVectors},

	{name: "JSON Lines", text: `{"id":"a","md5":"f709e387f8e3db56","e":[<u>]}` + "\n" + `{"e":[<v>],"id":"b"}`, want: labelledVectors},
	{name: "one record", text: `{"id":"a","embedding":[<U>]}`, want: "a" + longVector},
	{name: "one list", text: `[<U>]`, want: "0" + longVector},
	{name: "lists on lines", text: "[<u>]\n[<v>]\n", want: numberedVectors},
	{name: "matrix", text: "[[<u>],\n [<v>]]", want: numberedVectors},
	{name: "pairs", text: `[["a",[<u>]],["b",[<v>]]]`, want: labelledVectors},
	{name: "by name", text: `{"a":[<u>],"b":[<v>]}`, want: labelledVectors},
	{name: "records by name", text: `{"a":{"e":[<u>]},"b":{"e":[<v>]}}`, want: labelledVectors},
	{name: "wrapper", text: `{"object":"list","data":[{"index":0,"embedding":[<u>]},{"index":1,"embedding":[<v>]}]}`, want: numberedVectors},
	{name: "JSON columns", text: `{"ids":["a","b"],"embeddings":[[<u>],[<v>]]}`, want: labelledVectors},
	{name: "nested", text: `{"id":"a","m":{"e":[<u>]}}` + "\n" + `{"id":"b","m":{"e":[<v>]}}`, want: labelledVectors},
	{name: "path", text: `{"d":[{"e":[<u>]}]}` + "\n" + `{"d":[{"e":[<v>]}]}`, opts: Options{Column: "d.0.e"}, want: numberedVectors},
	{name: "in a string", text: `{"e":"[<u>]"}` + "\n" + `{"e":"[<v>]"}`, want: numberedVectors},
	{name: "whole numbers in a list", text: `{"e":[1,2]}` + "\n", opts: Options{Column: "e"}, want: "0=[1 2]"},
	{name: "beside a list of whole numbers", text: `[{"lat":0.5,"lon":1.5,"e":[` + strings.Repeat("7,", 15) + `1]}]`, want: "0=[0.5 1.5]", warning: "-column 3"},
	{name: "beside a box", text: `[{"box":[0.1,0.2,0.3,0.4],"e":[<U>]}]`, want: "0" + longVector, warning: `("box")`},

	{name: "null and zero", text: "{\"e\":[<u>]}\n{\"e\":null}\n{\"e\":[]}\n{\"e\":[0,0.0,0]}\n{\"e\":[<v>]}", want: "0=[0.5 -1.25 3e-05]|4=[2 0 -0.75]",
		warning: "2 rows have an empty or null vector and are left out; the first is on line 2\n1 vector is zero"},
	{name: "skip", text: "<u>\n1.5,x,2\n1.5,2.5\n1.5,inf,2\n<v>\n", opts: Options{SkipBad: true}, want: "0=[0.5 -1.25 3e-05]|4=[2 0 -0.75]"},
}

var badVectors = []sample{
	{name: "short", text: "[<u>]\n[<v>]\n[1.5,2.5]\n", want: "in:3: value 3 of the vector: it is missing"},
	{name: "long", text: "[<u>]\n[<v>]\n[<u>,1]\n", want: "in:3: the row has 4 values where the others have 3"},
	{name: "short first", text: "1.5,2.5\n<u>\n<v>\n", want: "in:1: the row has 2 fields where the others have 3"},
	{name: "another length", text: "a\t[<u>]\nb\t[<v>]\nc\t[1.5,2]\n", want: "in:3: the vector has 2 values where the others have 3"},
	{name: "NaN", text: `{"e":[<u>]}` + "\n" + `{"e":[1.5,NaN,2]}`, want: `in:2: value 2 of the vector: "NaN" is not a finite number`},
	{name: "a column of NaN", text: "id,<0>,v16\na,<U>,nan\nb,<U>,nan\n", want: `in:2: value 17 of the vector: "nan" is not a finite number`},
	{name: "too large", text: "<u>\n1e39,1,1\n", want: "too large for a float32"},
	{name: "a gap", text: "<u>\n<v>\n1.5,,2.5\n", want: "in:3: value 2 of the vector: it is missing"},
	{name: "elided", text: "id,e\na,[0.5 1.5 ... 2.5]\n", want: "x.tolist()"},
	{name: "cut short", text: "a\t[<u>]\nb\t[<v>]\nc\t[0.5,1.5,2", want: "in:3: value 1 of the vector: the list is cut short"},
	{name: "missing id", text: "id,x,y,z\na,<u>\n,<v>\n", want: "in:3: the id is missing"},
	{name: "two fields", text: `[{"title":[<U>],"body":[<U>]}]`, want: `column 1 ("title"), column 2 ("body"); choose with -column`},
	{name: "whole numbers", text: "1\t2\t7\n3\t4\t9\n", want: "pass -column 1-3"},
	{name: "whole numbers in lists", text: `[{"id":"a","e":[1,2]}]`, want: "pass -column 2"},
	{name: "codes", text: "path,hash\na.jpg,00376ac88939b1b6\n", want: "use -r in place of -cosine"},
	{name: "texts", text: `{"id":1,"text":"a"}`, want: "use -jaccard"},
	{name: "one column", text: "id,x,y,z\na,<u>\n", opts: Options{Column: "x"}, want: "holds no lists"},
}

func TestGoodVectors(t *testing.T) {
	for _, s := range goodVectors {
		v, err := NewInput("in", strings.NewReader(expandVectors(s.text))).Vectors(t.Context(), s.opts)
		if got := listVectors(v, err); got != s.want {
			t.Errorf("%s: got %s, want %s", s.name, got, s.want)
			continue
		}
		checkWarnings(t, s.name, &File{Report: v.Report}, s.warning)
	}
}

func TestBadVectors(t *testing.T) {
	for _, s := range badVectors {
		v, err := NewInput("in", strings.NewReader(expandVectors(s.text))).Vectors(t.Context(), s.opts)
		if got := listVectors(v, err); err == nil || !strings.Contains(got, s.want) {
			t.Errorf("%s: got %s, want %s", s.name, got, s.want)
		}
	}
}

func TestVectorsComeBackExactly(t *testing.T) {
	const rows, dim = 1500, 24
	random := rand.New(rand.NewPCG(7, 8))
	want := make([]float32, rows*dim)
	for i := range want {
		want[i] = float32(random.NormFloat64() / float64(int(1)<<random.IntN(30)))
	}
	vectors := slices.Collect(slices.Chunk(want, dim))
	var lines, columns, cells bytes.Buffer
	for i, vector := range vectors {
		list := must(json.Marshal(vector))
		fmt.Fprintf(&lines, "{\"id\":%d,\"embedding\":%s}\n", i, list)
		fmt.Fprintf(&columns, "%s\n", list[1:len(list)-1])
		fmt.Fprintf(&cells, "%d,\"%s\"\n", i, bytes.ReplaceAll(list, []byte(","), []byte(",\n")))
	}
	for name, data := range map[string][]byte{"lines": lines.Bytes(), "columns": columns.Bytes(), "cells": cells.Bytes(), "matrix": must(json.MarshalIndent(vectors, "", " "))} {
		v, err := NewInput("in", bytes.NewReader(data)).Vectors(t.Context(), Options{})
		if err != nil || v.Dim != dim || !slices.Equal(v.Values, want) || string(v.IDs.Append(nil, rows-1)) != strconv.Itoa(rows-1) {
			t.Errorf("%s: other vectors, or %v", name, err)
		}
	}
}
