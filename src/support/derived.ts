/**
 * What is made from settings, and made again once one of them has changed. A reload changes the settings of an
 * object that the application supplies. One that is rejected puts them back before anybody asks, and so costs nothing.
 */
export function derived<Value>(settingsOf: () => readonly unknown[], make: () => Value): () => Value {
  let kept: { readonly settings: readonly unknown[]; readonly value: Value } | undefined
  return () => {
    const settings = settingsOf()
    if (!kept?.settings.every((setting, at) => Object.is(setting, settings[at]))) kept = { settings, value: make() }
    return kept.value
  }
}
