/** Past these a file is refused before it is decoded. Each is well above what an office scanner or a phone makes. */
export const LIMITS = { megabytes: 500, pages: 2_000, megapixels: 250 } as const;
