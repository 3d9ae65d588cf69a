/** Whether it is an absolute IRI with no character that could end `<…>` or begin an escape in it. */
export function isIri(value: unknown): value is string {
  return (
    typeof value === 'string' && /^[A-Za-z][A-Za-z\d+.-]*:(?:[^<>"{}|^`\\% \p{Cc}\p{Cs}]|%[\dA-Fa-f]{2})*$/u.test(value)
  );
}
