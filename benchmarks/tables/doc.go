// Package tables measures package tables of mvtl beside statedb and go-memdb.
// Each keeps the same rows under a primary key and three indexes, in a file that
// is written as its own documentation advises.
package tables
