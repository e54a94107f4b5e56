while read -r line; do
  echo run >> "$CALLS"
  echo "$line" | sed 's/.*"seed": \([0-9]*\).*/{"y": 1.\1}/'
done
