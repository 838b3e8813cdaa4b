// Runs the WebAssembly build against closed forms.
import assert from "node:assert";
import { readFileSync } from "node:fs";

const { swing, dosed, dosed_in_f32 } = (await WebAssembly.instantiate(readFileSync(process.argv[2]))).instance.exports;
const near = (found, expected, bound) => assert(Math.abs(found - expected) < bound, `${found} is not ${expected}`);

near(swing(1, 100), 0, 1e-12);
// A rate of 1e7 takes implicit steps.
for (const rate of [2, 1e7]) {
    const left = (t) => (rate * (Math.exp(-t) - Math.exp(-rate * t))) / (rate - 1);
    const expected = left(5) + left(3) + left(1) + 2 * left(0.5);
    near(dosed(rate), expected, 1e-8);
    near(dosed_in_f32(rate), expected, 1e-4);
}
console.log("The WebAssembly build solves both systems.");
