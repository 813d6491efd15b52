import { matchesGlob } from './pattern.js'

const FEW = 8

/** Values by glob, such as `*.css`. With many, only those are tried whose fixed text occurs in the segment. */
export class GlobTable<Value> {
  readonly #values = new Map<string, Value>()
  readonly #byFixedText = new Map<string, string[]>()
  readonly #fixedLengths = new Set<number>()

  obtain(glob: string, create: () => Value): Value {
    const known = this.#values.get(glob)
    if (known) return known
    const value = create()
    this.#values.set(glob, value)
    const sharing = (text: string) => this.#byFixedText.get(text)?.length ?? 0
    const [rarest = ''] = (glob.match(/[^*?]+/g) ?? ([] as string[])).sort(
      (a, b) => sharing(a) - sharing(b) || b.length - a.length,
    )
    const globs = this.#byFixedText.get(rarest) ?? []
    globs.push(glob)
    this.#byFixedText.set(rarest, globs)
    this.#fixedLengths.add(rarest.length)
    return value
  }

  matching(segment: string): Value[] {
    const globs = this.#values.size <= FEW ? this.#values.keys() : this.#likely(segment)
    return [...globs].filter((glob) => matchesGlob(glob, segment)).map((glob) => this.#values.get(glob) as Value)
  }

  #likely(segment: string): string[] {
    const lists = new Set<string[]>()
    for (const length of this.#fixedLengths) {
      for (let at = 0; at + length <= segment.length; at++) {
        const globs = this.#byFixedText.get(segment.slice(at, at + length))
        if (globs) lists.add(globs)
      }
    }
    return [...lists].flat()
  }
}
