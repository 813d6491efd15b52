import { distance } from 'fastest-levenshtein'

const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu
const LONGEST_QUOTE = 200

/** Escapes whatever could start a new log line, steer a terminal or hide text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`)
}

/** Somebody else's text, fit for a message. */
export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`
}

export function messageOf(error: unknown): string {
  return printable(error instanceof Error ? error.message : 'something that is not an Error was thrown')
}

/** The candidate that `name` is most likely a slip for. */
export function nearest(
  name: string,
  candidates: Iterable<string>,
  mostEdits = Math.min(3, Math.ceil(name.length / 3)),
): string | undefined {
  const wanted = name.toLowerCase()
  let best: string | undefined
  let fewest = mostEdits + 1
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) >= fewest) continue
    const edits = distance(wanted, candidate.toLowerCase())
    if (edits < fewest) [best, fewest] = [candidate, edits]
  }
  return best
}

/** A sentence to append, with its leading space, or nothing. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const match = nearest(name, candidates)
  return match === undefined ? '' : ` Did you mean ${quote(match)}?`
}

/** Java's `trim`: U+0000 to U+0020, and no other space. */
export function javaTrim(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && text.charCodeAt(start) <= 0x20) start++
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--
  return text.slice(start, end)
}

/** `encodeURIComponent`, except that half a surrogate pair becomes U+FFFD and does not throw. */
export function percentEncoded(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString())
}
