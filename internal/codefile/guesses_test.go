package codefile

import (
	"strings"

	"github.com/coverlsh/coverlsh/internal/codefile/value"
)

const messages = "64|<m>=<A>|<n>=<B>|<m>=<A>|<n>=<B>"

// evidenceTexts could be read in two ways.
var evidenceTexts = []sample{
	{name: "message ids", text: strings.Repeat("<m>,<A>\n<n>,<B>\n", 2), want: messages, warning: "column 1 could hold them too"},
	{name: "message ids by name", text: "message,phash\n" + strings.Repeat("<m>,<A>\n<n>,<B>\n", 2), want: messages},
	{name: "message ids and base64", text: strings.Repeat("<m>,<A64>\n<n>,<B64>\n", 2), want: messages, warning: "column 1 could"},
	{name: "code to message id", text: `{"<A>": <m>, "<B>": <n>, "<A>": <m>, "<B>": <n>}`, want: messages, warning: "could hold them too"},
	{name: "too few to be ids", text: `{"<A><C>": <m>, "<B><C>": <n>}`, want: "64|<A><C>=10636af0b23be678|<B><C>=10621aee060271c2", warning: "could hold them too"},
	{name: "only ids", text: strings.Repeat("<m>\n<n>\n", 2), want: "64|0=10636af0b23be678|1=10621aee060271c2|2=10636af0b23be678|3=10621aee060271c2", warning: "lie close together"},
	{name: "digest to short decimal", text: `{"<A><C>": 1590251325}`, want: "128|1590251325=<A><C>", warning: "could hold them too"},
	{name: "digest to decimal", text: `{"<A><C>": <a>, "<B><C>": <b>}`, want: "64|<A><C>=<A>|<B><C>=<B>", warning: "could hold them too"},
	{name: "codes under an id's name", text: "key,message\n<A>,<m>\n<B>,<n>\n", want: "64|<A>=10636af0b23be678|<B>=10621aee060271c2", warning: `("key") could`},
	{name: "digest beside base64", text: "<A><C>,<A64>\n", want: "128|<A64>=<A><C>", warning: "column 2 could"},
	{name: "status beside base64", text: "code,sig\n200,<A64>\n4,<B64>\n", want: "64|<A64>=00000000000000c8|<B64>=0000000000000004", warning: `("sig") could`},
	{name: "random ids beside hex", text: "ADdqyIk5sbY,<A>\n4TtqxJUb6XI,<B>\n", want: "64|ADdqyIk5sbY=<A>|4TtqxJUb6XI=<B>"},
	{name: "only times", text: "timestamp\n<c>\n", want: "64|0=<C>", warning: "named like an id, a time"},
	{name: "sparse hex", text: "07000000000\n06200000000\n1b000008000\n30400038000\n16200000000\n2a000000000\n", want: "44|0=07000000000|1=06200000000|2=1b000008000|3=30400038000|4=16200000000|5=2a000000000"},
	{name: "one letter", text: "07000000000\n06200000000\n1b000008000\n", want: "44|0=07000000000|1=06200000000|2=1b000008000", warning: "very few values have a letter"},
	{name: "few digits", text: "1234567891\n", want: "64|0=00000000499602d3", warning: "too few to rule out hex"},
	{name: "zeros dropped in each byte", text: "<B>\n<C>\ne13b6ac4951be97\ne13b6ac4951be9\n953b6acc0d15f35\n", want: "64|0=<B>|1=<C>|2=0e13b6ac4951be97|3=00e13b6ac4951be9|4=0953b6acc0d15f35"},
	{name: "zeros dropped within", text: "<B>\ne13b6ac4951be97\ne13b6ac4951be9\n953b6acc1d15f35\n", want: "64|0=<B>|1=0e13b6ac4951be97|2=00e13b6ac4951be9|3=0953b6acc1d15f35", warning: "far more codes are short"},
	{name: "counts among codes", text: "<C>\n12288\n376ac88939b1b6\n4096\n<C>\n8192\n", want: "64|0=<C>|1=0000000000012288|2=<A>|3=0000000000004096|4=<C>|5=0000000000008192", warning: "far shorter"},
	{name: "one code or many", text: "1\n0\n1\n1\n0\n0\n0\n1\n", want: "1|0=1|1=0|2=1|3=1|4=0|5=0|6=0|7=1", warning: "bits or bytes of one"},
	{name: "words or codes", text: `{"file":"a.jpg","hash":[<a>,<b>]}`, want: numbered, warning: "words of one code"},
	{name: "one of the bits", text: "name,<b0>\na,<x>\nb,<y>\n", opts: Options{Column: "b0"}, want: "1|a=1|b=0", warning: "-column 2-17"},
	{name: "FPS hex at its width", text: "ff0f\n", opts: Options{Bits: 12}, want: "12|0=ff0f"},
}

// keptRowTexts have rows that might be lost.
var keptRowTexts = []sample{
	{name: "titles like comments", text: "title,hash\n# One,<A>\n// Two,<B>\n", want: "64|# One=<A>|// Two=<B>"},
	{name: "titles or comments", text: "# One,<A>\nb,<B>\n", want: "64|# One=<A>|b=<B>", warning: "is read as a row: line 1"},
	{name: "only such titles", text: "# One <A>\n# Two <B>\n", want: "64|# One=<A>|# Two=<B>", warning: "2 lines, from line 1 on"},
	{name: "such titles and short codes", text: "id,hash\n#1,0f\n# 2,f0\n", want: "8|#1=0f|# 2=f0"},
	{name: "a remark among short codes", text: "a.jpg,0f\n# a,b\nb.jpg,f0\n", want: "8|a.jpg=0f|b.jpg=f0", warning: "left out"},
	{name: "such titles and bits", text: "name,<b0>\n#a,<x>\n# b,<y>\n", want: "16|#a=f0a3|# b=12dc"},
	{name: "a code commented out", text: "<A>\n#<C>\n<B>\n", want: numbered, warning: "left out, though it may hold a code: line 2"},
	{name: "a fingerprint commented out", text: "#FPS1\n#ff0f\ta\n1234\tb\n", want: "16|b=1234", warning: "line 2"},
	{name: "a digest in a comment", text: "# from <A><B>\na.jpg <A>\nb.jpg <B>\n", want: labelled},
	{name: "a digest above short codes", text: "# from <A>\n0f\nf0\n", want: "8|0=0f|1=f0", warning: "left out"},
	{name: "rows joined by quotes", text: "\"a\t<C>\nb\"\t<A>\nc\t<B>\n", want: "64|a\t<C>\nb=<A>|c=<B>", warning: "stray quote"},
	{name: "empty first", text: "x.jpg,\na.jpg,<A>\nb.jpg,<B>\n", want: labelled, warning: `1 row has an empty or null code and is left out: "x.jpg", on line 1`},
	{name: "nulls", text: "<A>\nNULL\nNaN\n<B>\n", want: "64|0=<A>|3=<B>", warning: "2 rows have an empty or null code and are left out; the first is on line 2"},
	{name: "nothing after the label", text: "a.jpg <A>\nx.jpg\nb.jpg <B>\n", want: labelled, warning: `"x.jpg"`},
	{name: "null and absent", text: `[{"id":"a.jpg","hash":"<A>"},{"id":"x","hash":null},{"id":"y"},{"id":"b.jpg","hash":"<B>"}]`, want: labelled, warning: "2 rows"},
	{name: "gap in a column", text: "{\"file\":[\"a.jpg\",\"x\",\"b.jpg\"],\n\"hash\":[\"<A>\",\nnull,\"<B>\"]}", want: labelled, warning: `"x", on line 3`},
	{name: "empty list", text: `{"a.jpg":[<A8>],"x":[],"b.jpg":[<B8>]}`, want: labelled, warning: `"x"`},
	{name: "no bits", text: "name,<b0>\na,<x>\nx" + strings.Repeat(",", 16) + "\nb,<y>\n", want: molecules, warning: `"x"`},
	{name: "errors beside names", text: `{"a.jpg":"<A>","b.jpg":"<B>","hashes":[]}`, want: labelled, warning: `"hashes"`},
}

// shapeTexts spell their codes otherwise than as one number.
var shapeTexts = []sample{
	{name: "bit columns", text: "name,<b0>,active\na,<x>,1\nb,<y>,0\n", want: molecules},
	{name: "bit columns from pandas", text: ",<0>\na,<x>\nb,<y>\n", want: molecules},
	{name: "bit columns and an empty one", text: "name,<b0>,\na,<x>,\nb,<y>,\n", want: molecules},
	{name: "bit columns from R", text: "<b0>\na,<x>\nb,<y>\n", want: molecules},
	{name: "bit columns and semicolons", text: "name,from,<b0>\na,Doe; 2011,<x>\nb,Doe; 2012,<y>\n", want: molecules},
	{name: "bit columns and a class", text: "<x>,toxic\n<y>,safe\n<y>,safe\n", want: "16|0=f0a3|1=12dc|2=12dc"},
	{name: "bit columns and one more", text: "<x>,1\n<y>,0\n", want: "17|0=1e147|1=025b8", warning: "-column 1-17"},
	{name: "bit columns by range", text: "<x>,1\n<y>,0\n", opts: Options{Column: "1-16", ID: "0"}, want: "16|0=f0a3|1=12dc"},
	{name: "bit columns and spaced labels", text: "a 0,<x>\na 1,<y>\n", want: "16|a 0=f0a3|a 1=12dc"},
	{name: "floats from savetxt", text: strings.Repeat("1.0e+00 -0.0e+00 ", 8), want: "16|0=aaaa"},
	{name: "true and false", text: "a" + strings.Repeat("\tTrue\tFalse", 8), want: "16|a=aaaa"},
	{name: "signs", text: "a" + strings.Repeat(";-1;1", 8), want: "16|a=5555"},
	{name: "byte columns", text: "a.jpg,<A8>\nb.jpg,<B8>\n", opts: Options{Column: "2-9"}, want: labelled},
	{name: "word columns", text: "id,h1,h2\n7,<a>,<b>\n", opts: Options{Column: "2-3"}, want: "128|7=<A><B>"},

	{name: "codes as keys", text: `{"<A>": "a.jpg", "<B>": "b.jpg"}`, want: labelled},
	{name: "codes as keys of records", text: `{"<A>": {"file":"a.jpg"}, "<B>": {"file":"b.jpg"}}`, want: labelled},
	{name: "codes as keys of groups", text: `{"<A>": ["a.jpg", "c.jpg"], "<B>": ["b.jpg"]}`, want: "64|a.jpg=<A>|c.jpg=<A>|b.jpg=<B>"},
	{name: "a name on each line", text: "{\"a.jpg\": \"<A>\"}\n{\"b.jpg\": \"<B>\"}\n", want: labelled},
	{name: "columns with any key", text: `{"id":[7,9],"sig":[<a>,<b>]}`, want: "64|7=<A>|9=<B>"},

	{name: "bits in JSON", text: `{"a":[<x>],"b":[<y>]}`, want: molecules},
	{name: "rows of bits", text: `[[<x>],[<y>]]`, want: "16|0=f0a3|1=12dc"},
	{name: "a matrix of bits", text: `{"id":"a","hash":[[true,false],[false,true]]}` + "\n" + `{"id":"b","hash":[[true,true],[true,false]]}`, want: "4|a=9|b=e"},
	{name: "bytes in JSON", text: `[{"path":"a.jpg","box":[1,2,3,4],"v":[<A8>]},{"path":"b.jpg","box":[1,2,3,4],"v":[<B8>]}]`, want: labelled},
	{name: "rows of bytes", text: "[<A8>]\n[<B8>]\n", want: numbered},
	{name: "one record of bytes", text: `{"file":"a.jpg","hash":[<A8>]}`, want: "64|a.jpg=<A>"},
	{name: "a column of bytes", text: `{"ids":["a.jpg","b.jpg"],"embeddings":[[<A8>],[<B8>]]}`, want: labelled},
	{name: "bytes in one list", text: `[{"path":"a.jpg","hashes":[[<A8>]]}]`, want: "64|a.jpg=<A>"},
	{name: "bytes in two lists", text: `[{"path":"a.jpg","hashes":[[<A8>],[<B8>]]}]`, want: "128|a.jpg=<A><B>", warning: "joined into one code"},
	{name: "a blank among bytes", text: `{"a":[0,0,0,0,0,0,0,1],"b":[<B8>]}`, want: "64|a=0000000000000001|b=<B>"},
	{name: "signed bytes", text: `{"a.jpg":[-128,-73,-22,72,9,-71,49,54]}`, want: "64|a.jpg=<A>"},
	{name: "words in JSON", text: `{"a":{"phash":[<a>,<b>]},"b":{"phash":[-1,0]}}`, want: "128|a=<A><B>|b=ffffffffffffffff0000000000000000"},
	{name: "short words", text: `[{"hash":[70000,1]}]`, want: "64|0=0001117000000001", warning: "2 32-bit words"},
	{name: "lists in CSV", text: "file,hash\na.jpg,\"[<A8>]\"\nb.jpg,\"{<B8>}\"\n", want: labelled},
	{name: "lists without quotes", text: "a.jpg\t[<a>, <b>]\n", want: "128|a.jpg=<A><B>"},
	{name: "lists before labels", text: "[<A8>] a.jpg\n[<B8>] b.jpg\n", want: labelled},
	{name: "lists without brackets", text: "a;<x>\nb;<y>\n", want: molecules},
	{name: "lists as NumPy prints them", text: "[  0  55 106 200 137  57 177 182]\n", want: "64|0=<A>"},

	{name: "base64", text: "<A64>\n<B64>\n", want: numbered},
	{name: "base64 beside a checksum", text: "md5,phash\n<B><C>,<A64>\n", want: "64|0=<A>"},
	{name: "both alphabets", text: "hash\n+/+/+/+/+/8=\n-_-_-_-_-_8=\n", want: "64|0=fbffbffbffbffbff|1=fbffbffbffbffbff"},
	{name: "base64 from Python", text: "a.jpg,b'<A64>'\nb.jpg,b'<B64>'\n", want: labelled},
	{name: "unpadded base64", text: "a.jpg ADdqyIk5sbY\nb.jpg 4TtqxJUb6XI\n", want: labelled, warning: "-notation base64"},
	{name: "base64 like hex", text: "file,hash\na,AAAAAAAAAAA\nb,ADdqyIk5sbY\nc,4TtqxJUb6XI\n", want: "64|a=0000000000000000|b=<A>|c=<B>"},
	{name: "base64 by flag", text: "abcd\n", opts: Options{Notation: value.Base64}, want: "24|0=69b71d"},

	{name: "keys", text: "hash=<A>,quality=100,filename=a.jpg\nhash=<B>,quality=9,filename=b.jpg\n", want: labelled},
	{name: "keys in any order", text: "sig=<A>,file=a.jpg\nfile=b.jpg,sig=<B>\n", want: labelled},
	{name: "keys and spaces", text: "file=my a.jpg phash=<A>\nfile=\"b.jpg\" phash=<B>\n", want: "64|my a.jpg=<A>|b.jpg=<B>"},
	{name: "one label like a key", text: "hash=<A>,x=1\nhash=<B>,b\n", want: "64|x=1=<A>|b=<B>"},
	{name: "a path like a key", text: "hash=<A> year=1/a.jpg\n", want: "64|year=1/a.jpg=<A>"},
}

// labelTexts have labels that might be lost.
var labelTexts = []sample{
	{name: "repeated in JSON", text: `[["<a>","x"],["<b>","x"]]`, want: "64|x=<A>|x=<B>"},
	{name: "repeated under any name", text: "video,hash\nx,<A>\nx,<B>\ny,<C>\n", want: "64|x=<A>|x=<B>|y=<C>"},
	{name: "repeated paths", text: "<A>,100,x.mp4\n<B>,100,x.mp4\n<C>,100,y.mp4\n", want: "64|x.mp4=<A>|x.mp4=<B>|y.mp4=<C>"},
	{name: "repeated integers", text: "7,<A>\n7,<B>\n9,<C>\n", want: "64|7=<A>|7=<B>|9=<C>"},
	{name: "integers in JSON", text: `[[7,"<A>"],[9,"<B>"]]`, want: "64|7=<A>|9=<B>"},
	{name: "integers under any name", text: "frame,hash\n7,<A>\n9,<B>\n", want: "64|7=<A>|9=<B>"},
	{name: "long integers", text: "<c>,<A>\n<a>,<B>\n", opts: Options{Column: "2"}, want: "64|<c>=<A>|<a>=<B>"},
	{name: "not a stray value", text: `[["<A>"],["<B>",7]]`, want: numbered},
	{name: "not sizes", text: "size,hash\n7,<A>\n9,<B>\n", want: numbered},
	{name: "not qualities", text: "<A>,100\n<B>,100\n<C>,90\n", want: numbered + "|2=<C>"},
	{name: "not other hashes", text: "<c>,<a>\n<a>,<b>\n", opts: Options{Column: "2"}, want: numbered},
	{name: "spaces in quotes", text: "\" a\",\" <A> \"\n\"a \",<B>\n", want: "64| a=<A>|a =<B>"},
	{name: "quotes among spaces", text: "\"my a.jpg\" 100 <A>\n\"b.jpg\" 100 <B>\n", want: "64|my a.jpg=<A>|b.jpg=<B>"},
}

// unclearTexts must be refused, with no advice that would give a wrong answer.
var unclearTexts = []sample{
	{name: "digits of sparse hex", text: "16200000000\n30400000000\n", want: "-notation hex or -notation decimal"},
	{name: "two-line records", text: "Hash: <B>\n Offset: 12288\nHash: <C>\n Offset: 16384\n", want: `"12288"$`},
	{name: "cut line", text: "<A>\n<B>\n<C>\n<A>\n953b6acc0d15f3", want: `"953b6acc0d15f3"$`},
	{name: "some unpadded", text: strings.Repeat("<A>\n<B>\n<C>\n376ac88939b1b6\n", 2), want: "pass -bits 64$"},
	{name: "stray letter", text: "<a>\n<b>\n1075330595985601006a\n", want: "it has 'a'$"},
	{name: "real vectors", text: strings.Repeat("3,17,0,40,", 8) + "1\n", want: "turned into bits first$"},
	{name: "columns of bytes", text: "a.jpg,<A8>\nb.jpg,<B8>\n", want: "pass -column 2-9$"},
	{name: "columns of words", text: "h1,h2\n<a>,<b>\n<b>,<a>\n", want: "pass -column 1-2$"},
	{name: "names and sizes", text: "file,size\na.jpg,12288\n", want: "looks like binary codes$"},
	{name: "short decimals", text: "a.jpg,2385622112\nb.jpg,435556867\n", want: "if they are in column 2, say so with -column"},
	{name: "two fingerprints", text: "<b0>," + strings.ReplaceAll(expand("<b0>"), "b", "m") + "\n<x>,<y>\n", want: "columns 1-16, columns 17-32"},
	{name: "a 2 among bits", text: "<b0>\n" + strings.Repeat("<x>\n", 9) + strings.Repeat("2,0,", 1) + strings.Repeat("0,", 13) + "1\n", want: "in:11: the code has the value 2"},
	{name: "a total of bits", text: "name,<b0>\na,<x>\nb,<y>\nTotal" + strings.Repeat(",2", 16), want: "in:4: the code has the value 2"},
	{name: "counts", text: `[{"fp":[0,2,0,1,3,0,0,1]},{"fp":[0,1,0,1,4,0,0,1]}]`, want: "small counts"},
	{name: "real numbers", text: `[{"hash":[0.5,1]},{"hash":[0.25,1]}]`, want: "is not a code"},
	{name: "a short list", text: `{"a":[<A8>],"b":[<B8>],"c":[200,1]}`, want: "2 values (16 bits) where the others have 8"},
	{name: "bad base64", text: "<A64>\n<B64>\nADdqyIk5s?Y=\n", want: "in:3: "},
	{name: "paths like base64", text: "img/Photo001\nimg/Photo002\n", want: "looks like binary codes$"},
	{name: "objects", text: "<simhash.Simhash object at 0x7f48b278a898>\n<simhash.Simhash object at 0x7f02a922a788>\n", want: "no binary codes"},
	{name: "a sentence", text: "could not open the file\n", want: "no binary codes"},
	{name: "all null", text: "id,hash\n1,\n2,null\n", want: "there are no codes"},
	{name: "all commented out", text: "#<A>\n#<B>\n", want: "no binary codes"},
	{name: "YAML", text: "%YAML:1.0\nnodes:\n  - { id:1, descriptor:\"0 32\" }\n", want: "this is YAML"},
	{name: "YAML records", text: "- file: a.jpg\n  hash: <A>\n- file: b.jpg\n  hash: <B>\n", want: "this is YAML"},
	{name: "nested YAML", text: "a.jpg:\n  hash: <A>\nb.jpg:\n  hash: <B>\n", want: "this is YAML"},
	{name: "SQLite", text: "SQLite format 3\x00CREATE TABLE a(x)\x00CREATE TABLE \"b\"(phash)\x00CREATE TABLE c(y)", opts: Options{Path: "my.db"},
		want: "sqlite3 -csv -header my.db 'select * from b' | coverlsh"},
	{name: "Parquet", text: "PAR1\x15", opts: Options{Path: "it's here"}, want: `' 'it'"'"'s here' | coverlsh`},
	{name: "old pickle", text: "(dp0\nVa.jpg\np1\n", want: "default=str)' FILE | coverlsh"},
}
