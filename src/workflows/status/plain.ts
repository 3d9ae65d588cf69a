/** Users' text as one line that Markdown leaves alone. */
export function plain(text: string): string {
  const line = text.length > 600 ? `${text.slice(0, 600)}…` : text;
  return line.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>&~|#!]|:(?=\/\/)|^[-+]/g, '\\$&');
}
