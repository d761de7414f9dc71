#!/usr/bin/env bash
# Made every other file in this folder, with OpenSSL 3 and fresh keys whose private halves it does not keep.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"
keys=$(mktemp -d)
trap 'rm -r "$keys"' EXIT

base64url() { basenc --base64url --wrap=0 | tr -d =; }
from_hex() { basenc --base16 --decode; }
public_der() { openssl pkey -in "$keys/$1" -pubout -outform DER; }

# RFC 7518 §3.4: R and S at full width, in place of OpenSSL's DER.
fixed_width() {
    openssl asn1parse -inform DER | sed -n 's/.*INTEGER *://p' | xargs printf %96s | tr ' ' 0 | from_hex
}

sign() {
    local digest=(openssl dgst "-sha${1:2}")
    case $1 in
    RS*) "${digest[@]}" -sign "$keys/rsa" "$2" ;;
    PS*) "${digest[@]}" -sign "$keys/rsa" -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest "$2" ;;
    ES384) "${digest[@]}" -sign "$keys/p384" "$2" | fixed_width ;;
    EdDSA) openssl pkeyutl -sign -inkey "$keys/ed25519" -rawin -in "$2" ;;
    esac
}

openssl genpkey -quiet -algorithm RSA -pkeyopt rsa_keygen_bits:2048 -out "$keys/rsa"
openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384 -out "$keys/p384"
openssl genpkey -algorithm ED25519 -out "$keys/ed25519"
for key in rsa p384 ed25519; do
    openssl pkey -in "$keys/$key" -pubout -out "$key.pem"
done

cat >jwks.json <<END
{
  "keys": [
    {
      "kty": "RSA",
      "use": "sig",
      "n": "$(openssl rsa -in "$keys/rsa" -noout -modulus | cut -d= -f2 | from_hex | base64url)",
      "e": "AQAB"
    },
    {
      "kty": "EC",
      "crv": "P-384",
      "x": "$(public_der p384 | tail -c 96 | head -c 48 | base64url)",
      "y": "$(public_der p384 | tail -c 48 | base64url)"
    },
    {
      "kty": "OKP",
      "crv": "Ed25519",
      "x": "$(public_der ed25519 | tail -c 32 | base64url)"
    }
  ]
}
END

claims='{"iss":"https://idms.example.org","aud":"mcptt-server","exp":4102444800,"mcptt_id":"sip:alice@mcptt.example.org"}'
for algorithm in RS256 RS384 RS512 PS256 PS384 PS512 ES384 EdDSA; do
    signed=$(printf '{"alg":"%s"}' "$algorithm" | base64url).$(printf %s "$claims" | base64url)
    printf %s "$signed" >"$keys/signed"
    echo "$algorithm $signed.$(sign "$algorithm" "$keys/signed" | base64url)"
done >tokens.txt
