/** "pt_br" as "pt-BR", or "" if the runtime knows no such language. */
export function languageTag(written: string): string {
  try {
    return Intl.DateTimeFormat.supportedLocalesOf(written.trim().replaceAll('_', '-').slice(0, 12))[0] ?? '';
  } catch {
    return '';
  }
}
