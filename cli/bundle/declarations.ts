import fs from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** Declares the files at the top of `source`, each on its own. The package holds no other types, so they may name none. */
export function writeDeclarations(source: string, destination: string): void {
  fs.mkdirSync(destination, { recursive: true });
  for (const name of fs.readdirSync(source).filter((file) => /^[^.]+\.ts$/.test(file))) {
    const { outputText } = ts.transpileDeclaration(fs.readFileSync(join(source, name), 'utf8'), { fileName: name });
    if (/(?:from |import\()['"](?!\.\/[^/\n]+['"])[^\n]*;/.test(outputText))
      throw new Error(`the types of ${name} need a file that is not shipped`);
    fs.writeFileSync(join(destination, name.replace(/ts$/, 'd.cts')), outputText.replaceAll(".ts';", ".cjs';"));
  }
}
