import fc from 'fast-check'

/** Seeded and quick. `npm run fuzz` raises the number of runs. */
export const RUNS = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 1) }

/** Text made of the pieces that mean something to a parser, with some noise. */
export const soup = (pieces, maxLength = 14) =>
  fc
    .array(
      fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary', maxLength: 2 })),
      { maxLength, size: 'max' },
    )
    .map((parts) => parts.join(''))

export const pathOf = (segments, maxLength) =>
  fc.array(fc.constantFrom(...segments), { maxLength }).map((parts) => `/${parts.join('/')}`)
