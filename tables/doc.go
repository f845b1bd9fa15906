// Package tables has transactional tables of typed rows, with indexes and
// feeds of changes.
//
// A [Table] keeps its rows in the order of a primary key. An [Index] finds
// them by another key, and a [Feed] reports those that change. Keys are computed
// from the rows by plain functions.
//
// All contents are in variables, so every guarantee of package stm carries
// over, under any policy. A row, its index entries and its place in the feeds
// change together, along with whatever else the transaction writes. A query
// also covers the rows that it did not find: they stay missing for the
// transaction, and Retry wakes when one is added.
//
// A stored row is shared, so neither it nor anything that it points to may be
// changed. To change a row, put a changed copy. A key function must depend on
// the row alone. A table belongs to the first Runtime that uses it.
//
// # Iterators
//
// An iterator may be used only in the block whose Tx made it. The loop over it
// may change the table. Each step produces the next row as the table is then,
// so a row that the loop adds or moves ahead of itself is produced, and one that
// it deletes ahead of itself is not.
package tables
