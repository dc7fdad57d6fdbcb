#!/bin/sh
# Prints C source that compiles files into a program, as a table of Asset (base/asset.h).
# Usage: embed.sh TABLE FOLDER FILE...    An asset's name is its path below FOLDER.
set -eu

table=$1
folder=$2
shift 2

echo '#include "base/asset.h"'
index=0
for file in "$@"; do
    echo "static const unsigned char bytes_${index}[] = {"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '0};'
    index=$((index + 1))
done

echo "const Asset ${table}[] = {"
index=0
for file in "$@"; do
    echo "{\"${file#"$folder"/}\", (const char *)bytes_$index, sizeof bytes_$index - 1},"
    index=$((index + 1))
done
echo '{0}};'
