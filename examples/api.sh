# Source this to get `api METHOD PATH [BODY]`, which calls flexop at $URL with $KEY. BODY is JSON, or @FILE.
api() {
  curl --silent --show-error --fail-with-body --write-out '\n' --request "$1" "$URL/v1/$2" \
    --header "Authorization: Bearer $KEY" --header 'Content-Type: application/json' \
    --header 'Prefer: wait=60' --data-binary "${3:-}"
}

# The start of the hour that is N hours from now, in UTC: `hour 0`, `hour 3`, `hour -24`.
hour() {
  jq --null-input --raw-output "now + ($1) * 3600 | strftime(\"%Y-%m-%dT%H:00:00Z\")"
}
