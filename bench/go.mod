module github.com/coverlsh/coverlsh/bench

go 1.24.0

require github.com/coverlsh/coverlsh v0.0.0

replace github.com/coverlsh/coverlsh => ../
