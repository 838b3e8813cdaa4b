//! A model of air pollution: 25 reactions among 20 species, by mass action.

use super::{Model, StiffModel};
use crate::problems::fitted::{Fitted, scale};

systems! {
    pub system Pollution {
        state u[20];
        params k[25] = [
            0.35, 26.6, 12300, 8.6e-4, 8.2e-4, 15000, 1.3e-4, 24000, 16500, 9000, 0.022, 12000, 1.88,
            16300, 4.8e6, 3.5e-4, 0.0175, 1e8, 4.44e11, 1240, 2.1, 5.78, 0.0474, 1780, 3.12
        ];
        let r0 = k[0] * u[0];
        let r1 = k[1] * u[1] * u[3];
        let r2 = k[2] * u[4] * u[1];
        let r3 = k[3] * u[6];
        let r4 = k[4] * u[6];
        let r5 = k[5] * u[6] * u[5];
        let r6 = k[6] * u[8];
        let r7 = k[7] * u[8] * u[5];
        let r8 = k[8] * u[10] * u[1];
        let r9 = k[9] * u[10] * u[0];
        let r10 = k[10] * u[12];
        let r11 = k[11] * u[9] * u[1];
        let r12 = k[12] * u[13];
        let r13 = k[13] * u[0] * u[5];
        let r14 = k[14] * u[2];
        let r15 = k[15] * u[3];
        let r16 = k[16] * u[3];
        let r17 = k[17] * u[15];
        let r18 = k[18] * u[15];
        let r19 = k[19] * u[16] * u[5];
        let r20 = k[20] * u[18];
        let r21 = k[21] * u[18];
        let r22 = k[22] * u[0] * u[3];
        let r23 = k[23] * u[18] * u[0];
        let r24 = k[24] * u[19];
        du[0]/dt = r1 + r2 + r8 + r10 + r11 + r21 + r24 - r0 - r9 - r13 - r22 - r23;
        du[1]/dt = r0 + r20 - r1 - r2 - r8 - r11;
        du[2]/dt = r0 + r16 + r18 + r21 - r14;
        du[3]/dt = r14 - r1 - r15 - r16 - r22;
        du[4]/dt = 2 * r3 + r5 + r6 + r12 + r19 - r2;
        du[5]/dt = r2 + 2 * r17 - r5 - r7 - r13 - r19;
        du[6]/dt = r12 - r3 - r4 - r5;
        du[7]/dt = r3 + r4 + r5 + r6;
        du[8]/dt = -r6 - r7;
        du[9]/dt = r6 + r8 - r11;
        du[10]/dt = r7 + r10 - r8 - r9;
        du[11]/dt = r8;
        du[12]/dt = r9 - r10;
        du[13]/dt = r11 - r12;
        du[14]/dt = r13;
        du[15]/dt = r15 - r17 - r18;
        du[16]/dt = -r19;
        du[17]/dt = r19;
        du[18]/dt = r22 + r24 - r20 - r21 - r23;
        du[19]/dt = r23 - r24;
    }
}

/// Expands `number: [reactants] => [products];` into straight-line rates and a Jacobian.
macro_rules! mass_action {
    ($($number:literal: $reactants:expr => $products:expr;)*) => {
        impl Model<20> for Pollution {
            fn parameters(&self) -> Vec<f64> {
                self.k.to_vec()
            }

            fn rate(&self, _: f64, u: &[f64; 20]) -> [f64; 20] {
                // Adding to -0 changes nothing, so the compiler drops each first sum.
                let mut rate = [-0.0; 20];
                $(
                    let flux = $reactants.iter().fold(self.k[$number], |flux, &i| flux * u[i]);
                    $reactants.iter().for_each(|&i| rate[i] -= flux);
                    $products.iter().for_each(|&i| rate[i] += flux);
                )*
                rate
            }
        }

        impl Fitted<20> for Pollution {
            fn scaled(&self, shares: &[f64]) -> Self {
                Self { k: scale(self.k, shares) }
            }

            fn along(&self, u: &[f64; 20], v: &[f64; 20]) -> [f64; 20] {
                let mut product = [-0.0; 20];
                $(for j in $reactants {
                    let flux = $reactants.iter().fold(self.k[$number], |flux, &i| flux * if i == j { v[i] } else { u[i] });
                    $reactants.iter().for_each(|&i| product[i] -= flux);
                    $products.iter().for_each(|&i| product[i] += flux);
                })*
                product
            }
        }

        impl StiffModel<20> for Pollution {
            fn jacobian(&self, u: &[f64; 20]) -> [[f64; 20]; 20] {
                let mut jacobian = [[0.0; 20]; 20];
                $(for j in $reactants {
                    let slope = $reactants.iter().filter(|&&i| i != j).fold(self.k[$number], |slope, &i| slope * u[i]);
                    $reactants.iter().for_each(|&i| jacobian[i][j] -= slope);
                    $products.iter().for_each(|&i| jacobian[i][j] += slope);
                })*
                jacobian
            }
        }
    };
}

mass_action! {
    0: [0] => [1, 2]; 1: [1, 3] => [0]; 2: [4, 1] => [0, 5]; 3: [6] => [4, 4, 7]; 4: [6] => [7];
    5: [6, 5] => [4, 7]; 6: [8] => [4, 7, 9]; 7: [8, 5] => [10]; 8: [10, 1] => [0, 9, 11]; 9: [10, 0] => [12];
    10: [12] => [0, 10]; 11: [9, 1] => [0, 13]; 12: [13] => [4, 6]; 13: [0, 5] => [14]; 14: [2] => [3];
    15: [3] => [15]; 16: [3] => [2]; 17: [15] => [5, 5]; 18: [15] => [2]; 19: [16, 5] => [4, 17]; 20: [18] => [1];
    21: [18] => [0, 2]; 22: [0, 3] => [18]; 23: [18, 0] => [19]; 24: [19] => [0, 18];
}
